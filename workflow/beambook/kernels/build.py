"""Compile the kernels. The package's build runs this file too, so it needs only Python itself."""

import hashlib
import importlib.util
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = sorted(HERE.glob("*.[ch]"))
FLAGS = ["-std=gnu11", "-O3", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-math-errno"]
FLAGS += ["-ffp-contract=off", "-fno-trapping-math", "-fopenmp-simd", "-s"]
SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def library() -> Path:
    """The name holds a digest of the sources, so a stale library is never loaded."""
    text = "".join([*FLAGS, *(each.read_text("utf-8") for each in SOURCES)])
    return HERE / f"libkernels-{hashlib.sha256(text.encode()).hexdigest()[:12]}{SUFFIX}"


def compilers() -> list[list[str]]:
    """The machine's own, and then the one that pip can fetch."""
    zig = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    own = shlex.split(os.environ.get("CC") or "cc")
    return [own, zig] if importlib.util.find_spec("ziglang") else [own]


def build() -> Path:
    """The library, compiled unless it is there. Several processes may do this at once."""
    if (target := library()).exists():
        return target
    faults = []
    with tempfile.TemporaryDirectory(dir=HERE) as folder:
        scratch = Path(folder, target.name)
        for compiler in compilers():
            line = [*compiler, *FLAGS, *(str(s) for s in SOURCES if s.suffix == ".c")]
            try:
                subprocess.run([*line, "-lm", "-o", str(scratch)], capture_output=True, check=True)
            except (OSError, subprocess.CalledProcessError) as error:
                faults.append(getattr(error, "stderr", b"").decode(errors="replace") or str(error))
                continue
            for stale in set(HERE.glob(f"libkernels-*{SUFFIX}")) - {target}:
                stale.unlink(missing_ok=True)
            return scratch.replace(target)
    raise OSError(
        "cannot compile beambook's kernels; install a C compiler, or `pip install ziglang`: "
        + "; ".join(faults)
    )
