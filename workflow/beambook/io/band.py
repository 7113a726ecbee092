"""Which subcarriers to read: one, their average, or all."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beambook.errors import InputError
from beambook.io.contents import listed, option

LEAST_TONES = 6  # to tell junk, order and spread from chance
LEAST_SHARE = 0.6  # of the power, for the mean to stand for the band
JUNK_LEVEL = 16  # times the median power of a tone; fading seldom comes near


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


def _junk_tones(sample: np.ndarray) -> tuple[int, ...]:
    """Tones far stronger than the rest, or fixed while the rest change."""
    power = (np.abs(sample) ** 2).mean(axis=(0, 1))
    used = power > 0
    change = sample.var(axis=0).mean(axis=0)[used] / power[used]
    fixed = change < 0.01 * np.median(change) * (len(sample) >= 8)
    return tuple(np.flatnonzero(used)[fixed | (power[used] > JUNK_LEVEL * np.median(power[used]))])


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
    junk: tuple[int, ...] = ()  # as stored
    whole: bool = False  # each is kept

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
                f"'all', or a number from 0 to {count - 1}"
            )
        order = np.fft.fftshift(np.arange(count)) if fft_order else np.arange(count)
        factors = None if calibration is None else _calibration(Path(calibration), antennas, count)
        if subcarrier in ("average", "all"):
            return cls(slice(None), order, factors, whole=subcarrier == "all")
        if (
            not (text := str(0 if subcarrier is None else subcarrier)).isdecimal()
            or int(text) >= count
        ):
            raise InputError(
                f"subcarrier must be 'average', 'all' or a number from 0 to {count - 1}, not "
                f"{subcarrier!r}"
            )
        at = int(text)
        return cls(
            slice(at, at + 1),
            np.zeros(1, int),
            None if factors is None else factors[:, order == at],
        )

    @property
    def kept(self) -> int:
        return len(self.order) if self.whole else 1

    def _tones(self, block: np.ndarray) -> np.ndarray:
        if len(self.order) > 1:
            block = block[..., self.order]
        if self.junk:
            block = np.where(np.isin(self.order, self.junk), np.nan, block)
        return (
            block
            if self.factors is None
            else block * self.factors.repeat(block.shape[1] // len(self.factors), axis=0)
        )

    def reduce(self, block: np.ndarray) -> np.ndarray:
        """(snapshots, antennas, subcarriers) with `kept` subcarriers."""
        tones = self._tones(block)
        return band_average(tones)[..., None] if len(self.order) > self.kept else tones

    def _kept_share(self, sample: np.ndarray) -> float:
        """Of the power of the tones that hold anything, how much their mean has."""
        tones = self._tones(sample)
        power = np.nan_to_num(np.abs(tones) ** 2).sum(axis=1)
        present = np.isfinite(tones).any(axis=1).sum(axis=1)
        mean = np.nan_to_num(np.abs(band_average(tones)) ** 2).sum(axis=1) * present**2
        return float(np.median(mean / (power.sum(axis=1) * (power > 0).sum(axis=1) + 1e-300)))

    def fitted(self, sample: np.ndarray) -> tuple["Band", list[str]]:
        """This band without junk, and in the order that `sample` bears out; and what to tell."""
        sample = sample[np.nan_to_num(sample).any(axis=(1, 2))].astype(complex)
        if len(self.order) < LEAST_TONES or len(sample) == 0:
            return self, []
        band, said = replace(self, junk=_junk_tones(np.nan_to_num(sample))), []
        if band.junk:
            said.append(
                f"left out subcarriers {listed(band.junk)}, whose junk marks guard or DC tones"
            )
        if self.whole:
            return band, said
        share, other = band._kept_share(sample), replace(band, order=np.fft.fftshift(self.order))
        swapped_share = other._kept_share(sample) if self.factors is None else 0.0
        if swapped_share > max(1.05 * share, LEAST_SHARE):
            band, share = other, swapped_share
            said.append(
                "the halves of the band fit only when swapped, as in an FFT's order, so they were"
            )
        if share < LEAST_SHARE:
            said.append(
                f"the subcarriers differ so much that their mean cancels, keeping {share:.0%} "
                f"of the power; for so wide a delay spread take one or all, by "
                f"{option('subcarrier', 'N')}"
            )
        return band, said
