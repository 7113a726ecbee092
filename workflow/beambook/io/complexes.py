"""Join the real and imaginary parts that a file keeps apart."""

from dataclasses import replace
from os.path import commonpath

import numpy as np

from beambook.errors import InputError
from beambook.io import names
from beambook.io.contents import Contents, Index, Variable


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    values = np.empty(np.shape(real), np.result_type(real, imaginary, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def _from_compound(variable: Variable) -> Variable:
    fields = list(variable.dtype.names or ())
    parts = names.pairs(fields)
    if len(fields) != 2 or not parts:
        return variable
    ((real, imaginary),) = parts.items()

    def read(index: Index) -> np.ndarray:
        values = variable.read(index)
        return joined(values[real], values[imaginary])

    return replace(variable, dtype=np.result_type(variable.dtype[0], np.complex64), read=read)


def _from_pair(real: Variable, imaginary: Variable) -> Variable:
    def read(index: Index) -> np.ndarray:
        if real.shape != imaginary.shape or real.dims != imaginary.dims:
            raise InputError(f"the parts {real} and {imaginary} do not have the same axes")
        return joined(real.read(index), imaginary.read(index))

    dtype = np.result_type(real.dtype, imaginary.dtype, np.complex64)
    return replace(real, name=f"{real.name}+{imaginary.name}", dtype=dtype, read=read)


def complex_views(contents: Contents) -> dict[str, Variable]:
    """Every name that picks a variable, with compounds and pairs as complex ones.

    Either name of a pair picks both parts, so that an imaginary part cannot get lost.
    """
    views = {name: _from_compound(each) for name, each in contents.variables.items()}
    real = [name for name, each in views.items() if each.dtype.kind in "iuf" and each.extent]
    for first, second in names.pairs(real).items():
        pair = _from_pair(views[first], views[second])
        views |= {first: pair, second: pair, pair.name: pair}
        if stem := commonpath([first, second]).rstrip("_-./ "):
            views.setdefault(stem, pair)
    return views


def pair_by_name(views: dict[str, Variable], both: str) -> Variable | None:
    """The pair that 'a+b' names."""
    parts = [views.get(name) for name in both.split("+")]
    real = [part for part in parts if part and part.dtype.kind in "iuf"]
    return _from_pair(*real) if len(real) == len(parts) == 2 else None
