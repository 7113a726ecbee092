"""Score stored codebooks on the neighborhoods that they were designed for, as the paper does."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.checks import decibels
from beambook.codebook.problem import gains
from beambook.stages.neighborhoods import per_query

DECIBELS = {"units": "dB"}


def score_setting(
    record: xr.Dataset,
    neighborhoods: xr.Dataset,
    chunks: Iterable[xr.Dataset],
    *,
    labels: Mapping[str, Any],
) -> xr.Dataset:
    """The worst gain of each method on each trigger. `labels` become columns of the table."""
    members, parts = per_query(neighborhoods), []
    for chunk in chunks:
        objective, normalise = chunk.attrs["objective"], bool(chunk.attrs["normalise"])
        worst = []
        most = []  # that any codebook of this power could give any channel
        for query, codebooks, given_up in zip(
            *(chunk[name].values for name in ("query", "codebook", "given_up")), strict=True
        ):
            channels = record["channel"].values[members[query]]
            each = [
                gains(
                    channels,
                    codebook,
                    objective,
                    normalise=normalise,
                    combine=chunk.attrs["combine"],
                )
                for codebook in codebooks
            ]
            worst.append(np.sort(each)[:, given_up])
            beam_powers = (np.abs(codebooks[0]) ** 2).sum(axis=0)
            matched = beam_powers.sum() if objective == "sum" else beam_powers.max()
            most.append(matched if normalise else np.inf)
        part = xr.Dataset(
            {
                "gain_db": (("query", "method"), decibels(np.array(worst)), DECIBELS),
                "bound_db": ("query", decibels(chunk["bound"].values), DECIBELS),
                "most_db": ("query", 10 * np.log10(most), DECIBELS),
            },
            coords={name: chunk[name] for name in ("query", "method")},
        )
        needed = ["beams_used", "power_used_w"] if chunk.attrs["target"] else []
        parts.append(part.assign(chunk[["solver", "converged", "iterations", *needed]]))
    about = [
        name for name in ("neighborhood_size", "fallback", "trigger_row") if name in neighborhoods
    ]
    scores = xr.concat(parts, "query").assign(neighborhoods[about])
    return scores.assign(labels).assign_attrs(normalise=int(normalise))


def codebooks_of(chunks: Iterable[xr.Dataset]) -> xr.Dataset:
    """The codebooks alone, in single precision. A beam that a trigger does not have is NaN."""
    parts = []
    for chunk in chunks:
        beams = chunk["codebook"].astype(np.complex64)
        beams = beams.assign_coords(
            {name: np.arange(beams.sizes[name]) for name in ("antenna", "beam")}
        )
        parts.append(beams.where(beams["beam"] < chunk["beams_used"]))
    return (
        xr.concat(parts, "query", join="outer")
        .to_dataset(name="codebook")
        .assign(received=chunk.attrs["received"])
    )
