"""The inner loops, in C. Each array is checked against the prototype in the source."""

import ctypes
import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from beambook.kernels import build

SCALARS = {"int": ctypes.c_int, "double": ctypes.c_double}
ARRAYS = {"int": "i4", "Index": "i8", "float": "f4", "double": "f8"}
ARRAYS |= {"cfloat": "c8", "cdouble": "c16"}


def _python(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)
def _address(name: bytes) -> int | None:
    """Of a routine of Python, or of the BLAS and LAPACK that SciPy offers to compiled code."""
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__).get(name.decode())
    if capsule is None:
        return ctypes.cast(getattr(ctypes.pythonapi, name.decode()), ctypes.c_void_p).value
    label = _python("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    pointer = _python("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(capsule, label))


def _array_of(dtype: np.dtype) -> type:
    def from_param(array: np.ndarray | None) -> Any:
        if array is None:
            return None
        if array.dtype != dtype or not array.flags.c_contiguous:
            raise TypeError(f"needs a contiguous array of {dtype}")
        try:
            return ctypes.byref(ctypes.c_char.from_buffer(array.data))  # thrice as quick
        except (TypeError, ValueError):  # read-only, or empty
            return ctypes.c_void_p(array.ctypes.data)

    return type(str(dtype), (), {"from_param": staticmethod(from_param)})


@functools.cache
def _library() -> ctypes.PyDLL:
    library = ctypes.PyDLL(str(build.build()))  # which raises what a kernel has set, as at Ctrl-C
    library.bind_routines(_address)
    return library


@functools.cache
def kernel(name: str) -> Callable[..., None]:
    source = "".join(each.read_text("utf-8") for each in build.SOURCES)
    (listed,) = re.findall(rf"KERNEL void {name}\(([^)]*)\)", source)
    function = getattr(_library(), name)
    function.restype, function.argtypes = (
        None,
        [
            _array_of(np.dtype(ARRAYS[kind])) if star else SCALARS[kind]
            for kind, star in re.findall(r"(\w+) (\*?)\w+(?:,|$)", listed)
        ],
    )
    return function
