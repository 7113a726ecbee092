"""Training a user's method, and held-out scores for a range of triggers at one setting."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from beambook.record.access_points import with_access_points
from beambook.replay import training
from beambook.replay.evaluation import replay_of, trigger_scores
from beambook.replay.names import FOR_POWERS
from beambook.replay.user_code import FileMethod


def train(
    record: xr.Dataset, path: str, *, own: Mapping[str, Any], options: Mapping[str, Any]
) -> None:
    """`own` is a user's method: its name, its code, and its parameters in JSON."""
    replay, name = replay_of(record, 1, options), own["name"]
    method = FileMethod(own["code"], json.loads(own["parameters"]))
    training.train_and_save(name, method, replay, options["warm_up"], path)


def replay_chunk(
    record: xr.Dataset,
    queries: Sequence[int],
    options: Mapping[str, Any],
    own: Mapping[str, Any] | None = None,
    trained: str | None = None,
) -> xr.Dataset:
    """`queries` is [first, stop]. The methods are those of `options`, or else a user's `own`."""
    if own:
        method = FileMethod(own["code"], json.loads(own["parameters"]))
        ready = training.restored(method, trained) if trained else method
        options = {**options, "methods": {own["name"]: ready}}
    elif "power" in record:  # the config cannot know what a file holds
        options = {**options, "methods": list(FOR_POWERS)}
    return trigger_scores(
        record,
        part=slice(*queries),
        cores=1,  # the pipeline shares out its own
        **with_access_points(record, options),
    )
