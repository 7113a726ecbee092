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
from beambook.paths import CACHE, PACKAGE, SCRIPTS

NOT_INSTALLED = "not installed"
COMPILED = (".pyx", ".pxd")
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
        return NOT_INSTALLED


@functools.cache
def _build_of(distribution: str) -> str:
    """One that was installed from a folder or a repository changes without a new version."""
    version = version_of(distribution)
    if version == NOT_INSTALLED:
        return version
    installed = metadata.distribution(distribution)
    if installed.read_text("direct_url.json") is None:
        return version
    return version + digest(installed.read_text("RECORD"))


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@functools.cache
def _parsed(source: Path) -> tuple[str, frozenset[str]]:
    """A file's code without comments, docstrings and layout, and the names that it imports."""
    if source.suffix in COMPILED:  # Python cannot parse these, so any edit counts
        text = source.read_text("utf-8")
        return text, frozenset(re.findall(r"^(?:from|import) ([\w.]+)", text, re.M))
    tree, imported = ast.parse(source.read_bytes(), source), set[str]()
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [each for each in node.body if not _is_docstring(each)]
        elif isinstance(node, ast.Import):
            imported |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            start = "." * node.level + (f"{node.module}." if node.module else "")
            imported |= {start + each.name for each in node.names}
    return ast.dump(tree), frozenset(imported)


@functools.cache
def _files_of(name: str, beside: Path, importer: Path) -> list[Path]:
    """What an import runs: of beambook, `beside` a script, or relative to `importer`."""
    level, parts = len(name) - len(name.lstrip(".")), name.lstrip(".").split(".")
    root = importer.parents[min(level, len(importer.parents)) - 1] if level else beside
    if not level and parts[0] == "beambook":
        root, parts = PACKAGE, [] if parts[1:2] == ["pipeline"] else parts[1:]  # the frame is idle
    places = [root.joinpath(*parts[: at + 1]) for at in range(len(parts))]
    files = [each.with_suffix(suffix) for each in places for suffix in (".py", *COMPILED)]
    files += [each / "__init__.py" for each in places]
    return [file for file in (*files, *[root / "__init__.py"] * bool(level)) if file.is_file()]


def code_of(script: Path) -> list[Path]:
    """The script, and every module of the package or beside it that it can reach."""
    reached: set[Path] = set()
    waiting = [script]
    while waiting:
        source = waiting.pop()
        new = {
            file for name in _parsed(source)[1] for file in _files_of(name, script.parent, source)
        }
        if "importlib.import_module" in _parsed(source)[1]:  # it may load any module beside it
            new |= set(source.parent.glob("*.py"))
        new -= reached
        reached |= new
        waiting += new
    return [script, *sorted(reached)]


@functools.cache
def code_digest(script: str | Path) -> str:
    """Of the code and libraries behind a script: a path, or a file name in the scripts' folder."""
    files = code_of(SCRIPTS / script)
    codes, imports = zip(*map(_parsed, files), strict=True)
    used = {name.split(".")[0] for names in imports for name in names} - {"beambook"}
    # Any library may matter to a user's method, and to loading it after its training.
    known = metadata.packages_distributions() if isinstance(script, Path) else LIBRARIES
    versions = [_build_of(each) for name in sorted(used) for each in sorted(known.get(name, ()))]
    return digest([codes, versions])


@functools.cache
def is_function(file: Path, name: str) -> bool:
    """Whether the file plainly defines a function of this name, which can have no `fit`."""
    body = ast.parse(file.read_bytes(), file).body
    return any(isinstance(node, ast.FunctionDef) and node.name == name for node in body)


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
