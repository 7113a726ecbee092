"""What a `fit` keeps outside its object: in the globals and the classes of the user's modules.

A pickle holds a module or a class by its name alone, so this state must be carried apart.
"""

import contextlib
import functools
import hashlib
import importlib
import inspect
import io
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from beambook.errors import InputError
from beambook.replay.user_code import is_users

CACHE = type(functools.cache(len))


class Place(NamedTuple):
    module: str
    names: tuple[str, ...]  # a global, and then perhaps attributes of a class

    def __str__(self) -> str:
        return ".".join(self.names)


def _below(owner: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    for name, value in list(vars(owner).items()):
        inner = Place(place.module, (*place.names, name))
        value = getattr(value, "__func__", value) if inspect.isclass(owner) else value
        is_pythons = name.startswith("__") and name.endswith("__") and not callable(value)
        if is_pythons or inspect.ismodule(value):
            continue
        if inspect.isclass(value) and (value.__module__, value.__qualname__) == (
            inner.module,
            str(inner),
        ):
            yield from _below(value, inner)
        else:
            yield inner, value


def _values() -> dict[Place, Any]:
    values: dict[Place, Any] = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name != "__main__" and isinstance(file, str) and is_users(Path(file).absolute()):
            values.update(_below(module, Place(name, ())))
    return values


def _inside(function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> list[Any]:
    """What a function, and any that it wraps, can keep from call to call."""
    kept = [function.__defaults__, function.__kwdefaults__, *vars(function).values()]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            kept.append(cell.cell_contents)
    seen = (*callers, function)
    wrapped = [each for each in kept if inspect.isfunction(each) and each not in seen]
    data = [each for each in kept if not inspect.isfunction(each)]
    return data + [_inside(each, seen) for each in wrapped]


class Fingerprint(NamedTuple):
    value: Any
    content: bytes | None  # None if it cannot be pickled

    @classmethod
    def of(cls, value: Any) -> "Fingerprint":
        try:
            content = cloudpickle.dumps(_inside(value) if inspect.isfunction(value) else value)
        except Exception:  # a user's __getstate__ may raise anything
            return cls(value, None)
        return cls(value, hashlib.sha256(content).digest())


def fingerprints() -> dict[Place, Fingerprint]:
    return {place: Fingerprint.of(value) for place, value in _values().items()}


def changed_since(before: Mapping[Place, Fingerprint]) -> dict[Place, Any]:
    """The values that are new or differ. Of a module that was imported since, its data."""
    earlier_modules = {place.module for place in before}
    changed = {}
    for place, now in fingerprints().items():
        earlier = before.get(place)
        is_same_object = earlier is not None and earlier.value is now.value
        if earlier is not None and is_same_object and earlier.content == now.content:
            continue
        if place.module not in earlier_modules and (
            now.content is None or inspect.isroutine(now.value)
        ):
            continue
        if now.content is None or (is_same_object and inspect.isfunction(now.value)):
            raise InputError(f"its fit changed {place}, which cannot be stored")
        changed[place] = now.value
    return changed


def filled_caches() -> list[str]:
    """Of `functools.cache`, whose values can be neither read nor stored."""
    cached = {place: value for place, value in _values().items() if isinstance(value, CACHE)}
    return [str(place) for place, function in cached.items() if function.cache_info().currsize]


class _Pickler(cloudpickle.Pickler):
    """An array that is a view of another stays one."""

    def reducer_override(self, value: Any) -> Any:
        base = value.base if type(value) is np.ndarray else None
        if type(base) is not np.ndarray or not base.flags.forc or base.dtype.hasobject:
            return super().reducer_override(value)
        if value.size == 0:
            return NotImplemented
        offset = value.ctypes.data - base.ctypes.data
        return np.ndarray, (value.shape, value.dtype, base, offset, value.strides)


def pickled(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


def put_back(values: Mapping[Place, Any]) -> None:
    for place, value in values.items():
        owner = importlib.import_module(place.module)
        for name in place.names[:-1]:
            owner = getattr(owner, name)
        setattr(owner, place.names[-1], value)
