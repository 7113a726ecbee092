"""The paper's channel equations: specular paths and single-bounce scattering."""

from collections.abc import Sequence

import numpy as np

from beambook.channel.scatterers import Scatterers
from beambook.errors import InputError

SPEED_OF_LIGHT = 299_792_458.0
BLOCK_ELEMENTS = 2**18

#: The antenna positions (antennas, 3) of one image source, and its amplitude gain g_SMC.
Source = tuple[np.ndarray, complex]


def spherical_wave(targets: np.ndarray, origins: np.ndarray, wavelength: float) -> np.ndarray:
    """exp(-j 2 pi d / wavelength) / d for every pair, shaped (targets, origins)."""
    distance = np.sqrt(sum((targets[:, [axis]] - origins[:, axis]) ** 2 for axis in range(3)))
    if (distance == 0).any():
        point = targets[(distance == 0).any(axis=1)][0].tolist()
        raise InputError(f"the point {point} m lies on an antenna or a scatterer")
    return np.exp(-2j * np.pi / wavelength * distance) / distance


def _from_sources(targets: np.ndarray, sources: Sequence[Source], wavelength: float) -> np.ndarray:
    total = np.zeros((len(targets), len(sources[0][0])), dtype=complex)
    for antennas, gain in sources:
        total += gain * spherical_wave(targets, antennas, wavelength)
    return total


def channel_vectors(
    devices: np.ndarray,
    sources: Sequence[Source],
    scatterers: Scatterers | None,
    wavelength: float,
) -> np.ndarray:
    """Channels (devices, antennas): h = sum_s h_s + sum_s H_TX,s^T Sigma_sc h_RX.

    With w(d) the spherical wave, h_s = g_s wavelength / (4 pi) w, H_TX,s = g_s w / sqrt(4 pi) and
    h_RX = wavelength / (4 pi) w. Devices are taken in blocks, so that only the result is large.
    """
    antennas = len(sources[0][0])
    points, reradiated = np.empty((0, 3)), np.empty((0, antennas), dtype=complex)
    if scatterers is not None:
        points = scatterers.position_m
        incident = _from_sources(points, sources, wavelength) / np.sqrt(4 * np.pi)
        reradiated = scatterers.amplitude[:, None] * incident
    channels = np.empty((len(devices), antennas), dtype=complex)
    step = max(1, BLOCK_ELEMENTS // max(antennas, len(points)))
    for first in range(0, len(devices), step):
        block = devices[first : first + step]
        specular = _from_sources(block, sources, wavelength)
        diffuse = spherical_wave(block, points, wavelength) @ reradiated
        channels[first : first + step] = wavelength / (4 * np.pi) * (specular + diffuse)
    return channels
