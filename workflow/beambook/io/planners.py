"""A planner's state in a file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import InputError
from beambook.io import store
from beambook.record.axes import dims_of


def _plain(value: Any) -> Any:
    return (
        np.asarray(value).tolist()
        if isinstance(value, np.ndarray | np.generic | range)
        else str(value)
    )


def write(path: str | Path, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    variables = {
        name: ((*dims_of(each)[:-1], f"{name}_antenna") if each.ndim > 1 else "snapshot", each)
        for name, each in arrays.items()
    }
    facts = json.loads(json.dumps(facts, default=_plain))
    store.write(xr.Dataset(variables, attrs={"holds": "planner"}), Path(path).expanduser(), facts)


def read(path: str | Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    stored = store.read(Path(path).expanduser(), remedy="It cannot be loaded as a planner.")
    if stored.attrs.get("holds") != "planner":
        raise InputError(f"{path} holds no planner; Planner.save writes one")
    return json.loads(stored.attrs["settings"]), {str(name): stored[name].values for name in stored}
