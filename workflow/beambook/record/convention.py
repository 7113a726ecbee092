"""Estimates as a radio measures them, in the convention that beams are designed for."""

import warnings
from typing import Any

import numpy as np

from beambook import checks
from beambook.errors import BeambookWarning, InputError
from beambook.record.axes import main_variable

PLAIN = "h^T f"
HERMITIAN = "h^H f"
TWICE = (
    "their record says that the device hears these values as h^H f already; if that is so, "
    "conjugate=True gives them the wrong sign"
)


def conjugated(record: Any) -> Any:
    """The record with conjugated channels, and a note that they are."""
    channel = record["channel"].conj().drop_attrs(deep=False)
    return record.assign(channel=channel).assign_attrs(conjugate=1)


def conjugated_if(data: Any, conjugate: bool) -> Any:
    """An array or a record, conjugated if the device hears its values as h^T f."""
    if not isinstance(conjugate, bool | np.bool_):
        raise InputError(f"conjugate must be True or False, not {conjugate!r}")
    if not conjugate:
        return data
    attrs = getattr(data, "attrs", {})
    is_known = attrs.get("received") == HERMITIAN and attrs.get("received_because") != "assumed"
    if attrs.get("conjugate") or is_known:
        warnings.warn(TWICE, BeambookWarning, stacklevel=3)
    if main_variable(data) == "channel":
        return conjugated(data)
    if main_variable(data):
        return data
    if hasattr(data, "dims"):
        return data.conj().drop_attrs(deep=False)
    return checks.numeric(data, "history").conj()
