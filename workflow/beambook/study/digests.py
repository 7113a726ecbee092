"""Fingerprints of code and of input files."""

import ast
import contextlib
import functools
import hashlib
import json
import re
from importlib import metadata
from pathlib import Path

from beambook.io.atomic import write_text
from beambook.places import CACHE, PACKAGE, SCRIPTS

KERNELS = PACKAGE / "kernels" / "__init__.py"
SOURCES = sorted(KERNELS.parent.glob("*.[ch]"))
#: For each library that can change a result, the distributions whose versions count.
LIBRARIES = {
    "cvxpy": ("cvxpy", "clarabel", "mosek"),
    "matplotlib": ("matplotlib",),
    "numpy": ("numpy",),
    "pandas": ("pandas",),
    "scipy": ("scipy",),
    "seaborn": ("seaborn",),
    "xarray": ("xarray",),
}


@functools.cache
def version_of(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@functools.cache
def _parsed(source: Path) -> tuple[str, frozenset[str]]:
    """A file's code without comments, docstrings and layout, and the names that it imports."""
    tree, imported = ast.parse(source.read_bytes(), source), set[str]()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [each for each in node.body if not _is_docstring(each)]
        elif isinstance(node, ast.Import):
            imported |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {f"{node.module}", *(f"{node.module}.{each.name}" for each in node.names)}
    return ast.dump(tree), frozenset(imported)


def _bare(c_source: str) -> list[str]:
    """Without comments and layout."""
    return re.sub(r"(?s)/\*.*?\*/", " ", c_source).split()


@functools.cache
def _file_of(module: str, beside: Path) -> Path | None:
    """The source of a module of beambook, or of one `beside` a script."""
    top, *below = module.split(".")
    if top == "beambook" and below[:1] in ([], ["pipeline"]):  # the frame changes no result
        return None
    place = PACKAGE.joinpath(*below) if top == "beambook" else beside.joinpath(top, *below)
    return next(filter(Path.is_file, (place.with_suffix(".py"), place / "__init__.py")), None)


def code_of(script: Path) -> list[Path]:
    """The script, and every module of the package or beside it that it can reach."""
    reached: set[Path] = set()
    waiting = [script]
    while waiting:
        new = {
            file for name in _parsed(waiting.pop())[1] if (file := _file_of(name, script.parent))
        }
        new -= reached
        reached |= new
        waiting += new
    return [script, *sorted(reached)]


@functools.cache
def code_digest(script: str | Path) -> str:
    """Of the code and libraries behind a script: a path, or a file name in the scripts' folder."""
    files = code_of(SCRIPTS / script)
    codes, imports = zip(*map(_parsed, files), strict=True)
    used = {name.split(".")[0] for names in imports for name in names} & LIBRARIES.keys()
    versions = [version_of(each) for name in sorted(used) for each in LIBRARIES[name]]
    compiled = [_bare(each.read_text("utf-8")) for each in SOURCES if KERNELS in files]
    return digest([codes, versions, compiled])


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """SHA-256 of a file or a folder. It is remembered until a size or a change time moves."""
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    marks = [(str(f), (s := f.stat()).st_size, s.st_mtime_ns, s.st_ctime_ns) for f in files]
    note = CACHE / f"{digest(marks)}.txt"
    with contextlib.suppress(OSError, UnicodeError):
        if re.fullmatch("[0-9a-f]{64}", known := note.read_text("ascii")):
            return known
    total = hashlib.sha256()
    for each in files:
        with each.open("rb") as file:
            total.update(str(each.relative_to(path)).encode(errors="replace"))
            total.update(hashlib.file_digest(file, "sha256").digest())
    with contextlib.suppress(OSError):
        CACHE.mkdir(parents=True, exist_ok=True)
        write_text(note, total.hexdigest())
    return total.hexdigest()
