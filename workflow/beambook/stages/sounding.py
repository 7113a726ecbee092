"""Beam powers as a radio reports them: of a simulated DFT codebook, or of a recording."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from beambook.errors import InputError
from beambook.stages.records import impaired


def dft_amplitudes(record: xr.Dataset, oversampling: int) -> np.ndarray:
    """What each beam of the arrays' DFT codebooks delivers, (snapshots, rows, beams).

    The beams go by angle, fastest along an array's longest side, which alone is oversampled.
    """
    channels, parts = record["channel"].values, []
    channels = channels.reshape(len(channels), -1, channels.shape[-1]).conj()
    for shape in record["array_shape"].values:
        own, channels = np.split(channels, [shape.prod()], axis=2)
        grid = own.reshape(*own.shape[:2], *shape).transpose(
            0, 1, *2 + shape.argsort(kind="stable")
        )
        sides = [*grid.shape[2:4], oversampling * grid.shape[4]]
        beams = np.fft.fftshift(np.fft.fftn(grid, sides, (2, 3, 4)), (2, 3, 4))
        parts.append(beams.reshape(*own.shape[:2], -1) / np.sqrt(shape.prod()))
    return np.concatenate(parts, axis=2)


def _beams_sounded(beams: int, sounding: Mapping[str, Any]) -> int:
    return max(1, round(sounding["sounded_share"] * beams))


def reported(powers: np.ndarray, sounding: Mapping[str, Any]) -> np.ndarray:
    """The sounded beams are evenly spaced, and move on by one from sweep to sweep."""
    count, beams = powers.shape
    turn = np.arange(beams) - np.arange(count)[:, None]
    sounded = _beams_sounded(beams, sounding)
    powers = np.where(turn * sounded % beams < sounded, powers, np.nan)
    if best := sounding["reported"]:
        np.put_along_axis(powers, np.argsort(-powers, axis=1)[:, best:], np.nan, axis=1)
    if step := sounding["step_db"]:
        with np.errstate(divide="ignore"):
            powers = 10 ** (step * np.rint(10 * np.log10(powers) / step) / 10)
    return powers


def sounded(
    record: xr.Dataset,
    sounding: Mapping[str, Any],
    snr_db: float | None,
    conditions: Mapping[str, Any],
    seed: int,
) -> xr.Dataset:
    """A record of powers, with their `truth` if the reports differ. Each beam has its own noise."""
    if conditions["drift_rad"] or conditions["reboot_at"] is not None:
        raise InputError("drift_rad and reboot_at are not supported for beam powers")
    if "power" in record:
        amplitudes = np.sqrt(record["power"].values)[:, None]
    else:
        amplitudes = dft_amplitudes(record, sounding["oversampling"])
    unknown = np.isnan(amplitudes[:, 0])
    bare = record.drop_dims(["antenna", "subcarrier", "device_antenna", "array"], errors="ignore")
    rows = ("snapshot", "subcarrier", "antenna"), np.nan_to_num(amplitudes).astype(complex)
    heard = impaired(bare.assign(channel=rows), snr_db, conditions, seed)
    kept = heard["heard_at"].values if "heard_at" in heard else slice(None)
    powers = np.where(unknown[kept], np.nan, (np.abs(heard["channel"].values) ** 2).mean(axis=1))
    seen, found = reported(powers, sounding), heard.drop_dims("antenna")
    if "truth" in heard or not np.array_equal(seen, powers, equal_nan=True):
        along = "moment" if "heard_at" in heard else "snapshot"
        own = record["truth"].values if "truth" in record and along == "snapshot" else None
        found["truth"] = (
            (along, "beam"),
            (np.abs(amplitudes) ** 2).mean(axis=1) if own is None else own,
        )
    if not unknown.any():
        beams = powers.shape[1]
        found = found.assign_attrs(sounded_share=_beams_sounded(beams, sounding) / beams)
    return found.assign(power=(("snapshot", "beam"), seen)).assign_attrs(calibrated=0)
