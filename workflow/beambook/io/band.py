"""From a band of subcarriers to one channel per antenna."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import option


def band_average(band: np.ndarray) -> np.ndarray:
    """The mean over the last axis of (snapshots, antennas, subcarriers), less the common delay.

    A delay that all antennas share turns the phase along the band, and a plain mean would cancel.
    The turn per subcarrier is the angle of the summed products of neighbors. Subcarriers that no
    antenna has, such as guard bands, are left out.
    """
    finite = np.isfinite(band)
    present = finite.any(axis=1, keepdims=True)
    band = np.where(finite, band, 0).astype(complex)
    turn = np.angle(np.vecdot(band[..., :-1], band[..., 1:]).sum(axis=1))
    offsets = np.arange(band.shape[2]) - (band.shape[2] - 1) / 2
    total = (band @ np.exp(-1j * turn[:, None] * offsets)[..., None])[..., 0]
    mean = total / np.maximum(present.sum(axis=2), 1)
    return np.where((finite == present).all(axis=2) & present.any(axis=2), mean, np.nan)


def _calibration(path: Path, antennas: int, count: int) -> np.ndarray:
    """Factors (antennas, subcarriers by rising frequency) from a DICHASUS file of offsets."""
    try:
        offsets = json.loads(path.read_bytes())
        timing, phase = (np.array(offsets[key], dtype=float) for key in ("sto", "cpo"))
    except OSError as error:
        raise InputError(f"cannot read the calibration {path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"the calibration {path} must be JSON with the lists 'sto' and 'cpo'"
        ) from error
    if not timing.shape == phase.shape == (antennas,):
        raise InputError(
            f"the calibration {path} must have one 'sto' and 'cpo' for each of {antennas} antennas"
        )
    return np.exp(1j * (phase[:, None] + 2 * np.pi * timing[:, None] * np.arange(count) / count))


@dataclass(frozen=True)
class Band:
    """Which subcarriers to read, and how to make one value of them."""

    part: slice
    order: np.ndarray  # of those read, by rising frequency
    factors: np.ndarray | None

    @classmethod
    def of(
        cls,
        subcarrier: int | str | None,
        count: int,
        antennas: int,
        fft_order: bool,
        calibration: str | Path | None,
    ) -> "Band":
        if subcarrier is None and count > 1:
            raise InputError(
                f"the channels have {count} subcarriers; pass {option('subcarrier', 'average')}, "
                f"or a number from 0 to {count - 1}"
            )
        order = np.fft.fftshift(np.arange(count)) if fft_order else np.arange(count)
        factors = None if calibration is None else _calibration(Path(calibration), antennas, count)
        if subcarrier == "average":
            return cls(slice(None), order, factors)
        if (
            not (text := str(0 if subcarrier is None else subcarrier)).isdecimal()
            or int(text) >= count
        ):
            raise InputError(
                f"subcarrier must be 'average' or a number from 0 to {count - 1}, not "
                f"{subcarrier!r}"
            )
        at = int(text)
        return cls(
            slice(at, at + 1),
            np.zeros(1, int),
            None if factors is None else factors[:, order == at],
        )

    def reduce(self, block: np.ndarray) -> np.ndarray:
        if len(self.order) > 1:
            block = block[..., self.order]
        block = block if self.factors is None else block * self.factors
        return band_average(block) if len(self.order) > 1 else block[..., 0]
