"""The inner loops, in C. tests/reference/ has each of them in plain NumPy."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

from scipy.linalg import cython_blas, cython_lapack

from beambook.kernels import build


def _python(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_char_p)
def _address(name: bytes) -> int | None:
    """Of a routine of Python, or of the BLAS and LAPACK that SciPy offers to compiled code."""
    if name == b"None":
        return id(None)
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__).get(name.decode())
    if capsule is None:
        return ctypes.cast(getattr(ctypes.pythonapi, name.decode()), ctypes.c_void_p).value
    label = _python("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    pointer = _python("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(capsule, label))


@functools.cache
def _library() -> ctypes.PyDLL:
    library = ctypes.PyDLL(str(build.build()))  # which raises what a kernel has set, as at Ctrl-C
    library.bind_routines(_address)
    return library


@functools.cache
def kernel(name: str) -> Callable[..., None]:
    """The function of that name in the sources. Arrays must be contiguous, and of its types."""
    entry = getattr(_library(), f"call_{name}")
    entry.argtypes = [ctypes.py_object]

    def call(*arguments: Any) -> None:
        if wrong := entry(arguments):
            raise TypeError(f"argument {wrong} does not fit the prototype of the kernel {name}")

    return call
