"""A user's method: an object, or a file with the modules beside it; and the files it reads."""

import contextlib
import functools
import importlib.util
import inspect
import os
import site
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

from beambook.errors import InputError
from beambook.paths import PACKAGE
from beambook.replay.names import parsed

_OPENED: ContextVar[set[Path] | None] = ContextVar("opened", default=None)


def is_users(file: Path) -> bool:
    """Not a part of Python, of an installed library, or of the system."""
    python = (sys.prefix, sys.base_prefix, site.getusersitepackages())
    system = ("/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share")
    if any(map(file.is_relative_to, (str(PACKAGE), *python, *system))):
        return False
    return file.is_file() and file.parent.suffix != ".egg-info"  # an editable install's metadata


def described(error: BaseException) -> str:
    """With the last line of the user's code that it passed."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if is_users(Path(each.filename).absolute())]
    return f"{text} ({own[-1].filename}, line {own[-1].lineno})" if own else text


def ready(name: str, method: Any, parameters: Mapping[str, Any]) -> Any:
    """An object of a class of methods, or else the callable itself, with the parameters."""
    is_class = inspect.isclass(method) and bool({"fit", "__call__"} & {*dir(method)})
    try:
        if is_class:
            method = method(**parameters)
        elif parameters:
            if hasattr(method, "fit"):
                raise InputError("it is an object already; name its class")
            inspect.signature(method).bind_partial(**parameters)
            method = functools.partial(method, **parameters)
    except (Exception, SystemExit) as error:
        given = f"the parameters {dict(parameters)}" if parameters else "no parameters"
        raise InputError(f"method '{name}' fails with {given}: {described(error)}") from error
    if not callable(method):
        raise InputError(f"method '{name}' must be a function of a trigger, or have a __call__")
    return method


class FileMethod:
    """FILE.py:NAME. Another method's folder may hold modules of the same names."""

    def __init__(self, code: str, parameters: Mapping[str, Any]) -> None:
        file, name = parsed(code)
        assert file
        self.folder, self.modules = file.resolve().parent, dict[str, ModuleType]()
        package = ModuleType("_beambook_method")  # so that relative imports work too
        package.__path__ = [str(self.folder)]
        spec = importlib.util.spec_from_file_location(f"{package.__name__}.{file.stem}", file)
        assert spec
        module = importlib.util.module_from_spec(spec)
        self.modules |= {package.__name__: package, spec.name: module}
        try:
            with self.imports():
                exec(compile(file.read_bytes(), file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"method '{name}': cannot load {file}: {described(error)}") from error
        if not hasattr(module, name):
            raise InputError(f"method '{name}': {file} has no function or class of that name")
        with self.imports():
            self.function = ready(name, getattr(module, name), parameters)

    def __call__(self, trigger: Any) -> Any:
        return self.function(trigger)

    @contextlib.contextmanager
    def imports(self) -> Iterator[None]:
        """Meanwhile `import` finds the modules beside the file, and leaves no bytecode of them."""
        files = [*self.folder.glob("*.py"), *(p.parent for p in self.folder.glob("*/*.py"))]
        names = {each.stem for each in files} - {"beambook", *sys.stdlib_module_names}

        def taken_out() -> dict[str, ModuleType]:
            own = [n for n in sys.modules if n.partition(".")[0] in {"_beambook_method", *names}]
            return {name: sys.modules.pop(name) for name in own}

        others, wrote = taken_out(), sys.dont_write_bytecode
        sys.modules.update(self.modules)
        sys.path.insert(0, str(self.folder))
        sys.dont_write_bytecode = True  # it would hide an edit made within the same second
        try:
            yield
        finally:
            self.modules, sys.dont_write_bytecode = taken_out(), wrote
            sys.path.remove(str(self.folder))
            sys.modules.update(others)


def imports_of(method: Any) -> contextlib.AbstractContextManager[None]:
    return method.imports() if isinstance(method, FileMethod) else contextlib.nullcontext()


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "import") or (opened := _OPENED.get()) is None:
        return
    if event == "import":
        _, path, *_ = arguments  # which only a compiled module has
    else:
        path, _, flags = arguments
        path = None if flags & (os.O_WRONLY | os.O_CREAT) else path
    if path is not None and not isinstance(path, int):
        opened.add(_source_of(Path(os.fsdecode(path))))


def _source_of(file: Path) -> Path:
    """Python opens only the bytecode of a module that it has imported before."""
    if file.suffix == ".pyc":
        with contextlib.suppress(ValueError):
            return Path(importlib.util.source_from_cache(str(file)))
    return file


@functools.cache
def _listen() -> None:
    sys.addaudithook(_note)


@contextlib.contextmanager
def files_read() -> Iterator[set[Path]]:
    """Afterwards, the user's files that Python read or imported; not those that C code opens."""
    _listen()
    opened = set[Path]()
    token = _OPENED.set(opened)
    try:
        yield opened
    finally:
        _OPENED.reset(token)
    found = {each.resolve() for each in opened}
    opened.clear()
    opened.update(filter(is_users, found))
