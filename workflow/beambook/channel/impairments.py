"""What a real site does to channels and to their estimates."""

import numpy as np


def antenna_phases(
    shape: tuple[int, int], drift_rad: float, reboot_at: float | None, rng: np.random.Generator
) -> np.ndarray:
    """The hardware's factor (snapshots, antennas): a random walk, and one jump of every phase."""
    jump = rng.uniform(0, 2 * np.pi, shape[1])
    phase = drift_rad * rng.standard_normal(shape).cumsum(axis=0)
    if reboot_at is not None:
        phase[int(reboot_at * shape[0]) :] += jump
    return np.exp(1j * phase)


def with_junk(estimates: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Each row is, with chance `share`, white noise of its own power."""
    bad, result = rng.random(len(estimates)) < share, estimates.copy()
    noise = rng.standard_normal((bad.sum(), estimates.shape[1], 2)) @ np.array([1, 1j])
    scale = np.linalg.norm(estimates[bad], axis=1) / np.linalg.norm(noise, axis=1)
    result[bad] = noise * scale[:, None]
    return result


def with_random_phase(estimates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each row turned by a phase of its own, as between free-running oscillators."""
    return estimates * np.exp(2j * np.pi * rng.random(len(estimates)))[:, None]


def heard_rows(count: int, burst: int, sleep: int, rng: np.random.Generator) -> np.ndarray:
    """The rows in bursts. Bursts and sleeps last between half and 1.5 times their mean."""
    pairs = 2 * count // (burst + sleep) + 2
    lengths = np.rint(rng.uniform(0.5, 1.5, (pairs, 2)) * [burst, sleep]).astype(int).clip(1, count)
    return np.flatnonzero(np.repeat(np.arange(2 * pairs) % 2 == 0, lengths.ravel())[:count])
