"""Compile the kernels. The package's build runs this file too, so it needs only Python itself."""

import hashlib
import importlib.util
import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCES = sorted(HERE.glob("*.[ch]"))
FLAGS = ["-std=gnu11", "-O3", "-shared", "-fPIC", "-fvisibility=hidden", "-fno-math-errno"]
FLAGS += ["-ffp-contract=off", "-fno-trapping-math", "-s"]
#: For each type of array, its format in Python's buffer protocol.
FORMATS = {"int": "i", "Index": "q", "float": "f", "double": "d", "cfloat": "Zf", "cdouble": "Zd"}
ENTRY = """
void {name}({listed});
EXPORT int call_{name}(void *tuple) {{
    static const char *const kinds[] = {{{kinds}}};
    Argument a[{count}];
    int wrong = unpack(tuple, kinds, {count}, a);
    if (!wrong) {name}({values});
    return let_go(a, {count}), wrong;
}}"""
SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def library() -> Path:
    """The name holds a digest of the sources, so a stale library is never loaded."""
    text = "".join(each.read_text("utf-8") for each in (Path(__file__), *SOURCES))
    return HERE / f"libkernels-{hashlib.sha256(text.encode()).hexdigest()[:12]}{SUFFIX}"


def prototypes() -> dict[str, str]:
    """Each kernel's list of parameters, by its name."""
    source = "".join(each.read_text("utf-8") for each in SOURCES)
    return dict(re.findall(r"KERNEL void\s+(\w+)\(([^)]*)\)", source))


def entries() -> str:
    """C that checks a tuple of Python's against each kernel's prototype, and calls the kernel."""
    parts = ['#include "common.h"']
    for name, listed in prototypes().items():
        types = re.findall(r"(\w+) (\*?)\w+(?:,|$)", listed)
        kinds = ", ".join(f'"{FORMATS[kind] if star else kind}"' for kind, star in types)
        fields = (
            "view.data" if star else "whole" if kind == "int" else "real" for kind, star in types
        )
        values = ", ".join(f"a[{at}].{field}" for at, field in enumerate(fields))
        parts.append(
            ENTRY.format(name=name, listed=listed, kinds=kinds, count=len(types), values=values)
        )
    return "\n".join(parts)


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
        scratch, glue = Path(folder, target.name), Path(folder, "entries.c")
        glue.write_text(entries(), "utf-8")
        for compiler in compilers():
            line = [*compiler, *FLAGS, f"-I{HERE}", *map(str, [glue, *sorted(HERE.glob("*.c"))])]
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
