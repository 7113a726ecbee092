"""A planner's state in a file, and the files of earlier formats brought up to date."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import InputError
from beambook.io import store
from beambook.norms import row_norms
from beambook.record.axes import dims_of

VERSION = 4


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic | range):
        return np.asarray(value).tolist()
    return str(value)


def _dims(name: str, values: np.ndarray) -> tuple[str, ...]:
    if name.startswith("backtest"):
        return ("backtest",)
    if values.ndim == 1:
        return ("snapshot",)
    return (*dims_of(values)[:-1], "unit_antenna" if name == "unit" else "row")


def write(path: str | Path, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    variables = {name: (_dims(name, values), values) for name, values in arrays.items()}
    dataset = xr.Dataset(variables, attrs={"holds": "planner"})
    facts = json.loads(json.dumps(facts, default=_plain))
    store.write(dataset, Path(path).expanduser(), facts, VERSION)


def _upgrade(facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """From formats 1 to 3, which had no ledger and did not say what was measured."""
    facts.setdefault("kind", "channels")
    facts.setdefault("settings", {})
    facts.setdefault("measured", [])
    if not (state := facts["state"]):
        return
    state["origin"] = state["stamp"] - float(arrays["clock"][-1]) if state["timed"] else 0.0
    arrays["measured"] = np.full(len(arrays["unit"]), 1 if facts["kind"] == "channels" else np.nan)
    if "shape" in arrays:  # formats 1 and 2 scaled a band otherwise
        norms = row_norms(arrays["unit"], "history")
        arrays["unit"] = (arrays["unit"].T / norms).T


def read(path: str | Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    stored = store.read(Path(path).expanduser(), remedy="It cannot be loaded as a planner.")
    if stored.attrs.get("holds") != "planner":
        raise InputError(f"{path} holds no planner; Planner.save writes one")
    facts = json.loads(stored.attrs["settings"])
    arrays = {str(name): stored[name].values for name in stored}
    if stored.attrs["format_version"] < VERSION:
        _upgrade(facts, arrays)
    return facts, arrays
