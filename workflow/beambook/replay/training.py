"""Fit a user's method on the start of a record, and keep it in a file."""

import inspect
import pickle
import warnings
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from beambook.errors import BeambookWarning, InputError
from beambook.io import checksums
from beambook.io.atomic import atomic
from beambook.replay import shared_state
from beambook.replay.replay import Replay
from beambook.replay.user_code import FileMethod, described, imports_of

HEADER = b"beambook trained method, format_version 1\n"  # a pickle follows
CACHED = (
    "method '{}' is stored without what {} has cached; if its fit changed such a value, that is "
    "lost, so keep it in an attribute of the object"
)


@dataclass(frozen=True)
class Trained:
    """A method that needs no more fitting, and how long that took."""

    method: Any
    seconds: float

    def __call__(self, trigger: Any) -> Any:  # so that `by_name` takes it for a method
        return self.method(trigger)


def _takes_a_record(name: str, fit: Any) -> bool:
    """A `fit` of another kind, such as fit(X, y), is the user's own to call."""
    try:
        inspect.signature(fit).bind(None)
    except TypeError:
        message = f"method '{name}' is not trained, since its fit does not take one record"
        warnings.warn(message, BeambookWarning, stacklevel=5)
        return False
    return True


def trained(name: str, method: Any, replay: Replay, warm_up: float) -> Trained:
    """The warm-up alone decides what `fit` gets, so a change of the scoring needs no training."""
    if isinstance(method, Trained):
        return method
    own = method.function if isinstance(method, FileMethod) else method
    if not callable(fit := getattr(own, "fit", None)) or not _takes_a_record(name, fit):
        return Trained(method, np.nan)
    records = replay.warm_up_records(warm_up)
    if not all(each.sizes["snapshot"] for each in records):
        raise InputError(f"method '{name}' has no rows to be fitted on; raise warm_up")
    start = perf_counter()
    try:
        with imports_of(method):
            fit(replay.score.argument(records))
    except (Exception, SystemExit) as error:
        raise InputError(f"method '{name}' failed in fit: {described(error)}") from error
    return Trained(method, perf_counter() - start)


def train_and_save(
    name: str, method: FileMethod, replay: Replay, warm_up: float, path: str
) -> None:
    """Without a `fit`, the file's own object will do, and none is stored."""
    with method.imports():
        before = shared_state.fingerprints()
    seconds = trained(name, method, replay, warm_up).seconds
    own = None if np.isnan(seconds) else method.function
    try:
        with method.imports():
            content = shared_state.pickled((own, shared_state.changed_since(before), seconds))
            caches = shared_state.filled_caches()
    except Exception as error:  # a user's __getstate__ may raise anything
        raise InputError(
            f"method '{name}' cannot be stored after its training: {described(error)}; keep what "
            "it learns in attributes of its object, and open files and the like out of them"
        ) from error
    if own is not None and caches:
        warnings.warn(CACHED.format(name, ", ".join(caches)), BeambookWarning, stacklevel=2)
    with atomic(path) as scratch:
        scratch.write_bytes(HEADER + content)


def restored(method: FileMethod, path: str) -> Trained:
    """`method` as it was stored. Only the pipeline's own store is ever read this way."""
    content = Path(path).read_bytes()
    if checksums.is_damaged(path) or not content.startswith(HEADER):
        raise InputError(f"{path} is damaged. Delete it and run again; it will be rebuilt.")
    try:
        with method.imports():
            own, *shared, seconds = pickle.loads(content.removeprefix(HEADER))
            for values in shared:  # which earlier releases did not store
                shared_state.put_back(values)
    except Exception as error:
        raise InputError(f"cannot load the trained method {path}: {described(error)}") from error
    method.function = method.function if own is None else own
    return Trained(method, seconds)
