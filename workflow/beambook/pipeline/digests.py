"""Fingerprints of code and of input files."""

import contextlib
import functools
import hashlib
import json
import re
from pathlib import Path

from beambook.io.atomic import write_text

PACKAGE = Path(__file__).resolve().parent.parent
IMPORT = re.compile(r"^\s*from beambook([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _imported(source: Path) -> frozenset[Path]:
    """The package's files that `source` imports. A test keeps all imports in this form."""
    found = set()
    for module, names in IMPORT.findall(source.read_text("utf-8")):
        place = PACKAGE.joinpath(*module.split("."))
        found |= {place.with_suffix(".py"), place / "__init__.py"}
        found |= {place / f"{name}.py" for name in re.findall(r"\w+", names)}
    return frozenset(path for path in found - {PACKAGE / "__init__.py"} if path.is_file())


def code_of(script: Path) -> list[Path]:
    """The script, and every module of the package that it can reach."""
    reached: set[Path] = set()
    waiting = [script]
    while waiting:
        new = _imported(waiting.pop()) - reached
        reached |= new
        waiting += new
    return [script, *sorted(reached)]


@functools.cache
def code_digest(script: Path) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in code_of(script))).hexdigest()


def file_digest(path: Path, cache: Path) -> str:
    """SHA-256 of a file or a folder. `cache` remembers it until a size or a change time moves."""
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    marks = [(str(f), (s := f.stat()).st_size, s.st_mtime_ns, s.st_ctime_ns) for f in files]
    note = cache / f"{hashlib.sha256(json.dumps(marks).encode()).hexdigest()}.txt"
    with contextlib.suppress(OSError, UnicodeError):
        if re.fullmatch("[0-9a-f]{64}", known := note.read_text("ascii")):
            return known
    total = hashlib.sha256()
    for each in files:
        with each.open("rb") as file:
            total.update(str(each.relative_to(path)).encode(errors="replace"))
            total.update(hashlib.file_digest(file, "sha256").digest())
    with contextlib.suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
        write_text(note, total.hexdigest())
    return total.hexdigest()
