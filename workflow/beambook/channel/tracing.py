"""Channels traced by Sionna RT, which the extra `rt` installs."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from beambook.channel.propagation import SPEED_OF_LIGHT
from beambook.channel.scene import arrays_of, band_of
from beambook.channel.tracing_memory import BLOCK, SIONNAS_RAYS, Batch, peak_mb
from beambook.checks import in_layout
from beambook.errors import BeambookWarning, InputError

FREE_SPACE = "free_space"
SEEDS = 2**32  # that Sionna takes
TOUCHING_M = 1e-3
CHECKED = 6  # positions at which the rays are checked
NOTABLE_ERROR = 0.05  # of a channel's norm
NO_SIONNA = "tracing needs Sionna RT; install the extra beambook[rt], as with pip install '.[rt]'"
NO_LLVM = (
    "without a GPU, Sionna RT needs a recent LLVM; install one, as with apt install libllvm19, "
    "and if it is still not found, set DRJIT_LIBLLVM_PATH to its libLLVM file"
)


def _sionna() -> tuple[Any, Any]:
    try:
        import drjit
        import mitsuba
        import sionna.rt
    except ModuleNotFoundError as error:
        raise InputError(NO_SIONNA) from error
    except ImportError as error:
        raise InputError(f"{NO_LLVM} ({error})") from error
    if mitsuba.variant().startswith("llvm") and drjit.detail.llvm_version() < (16,):
        raise InputError(NO_LLVM)  # version 15 loads, and then aborts the process
    return sionna.rt, mitsuba


def _loaded(rt: Any, scene: str, frequency_hz: float) -> Any:
    own = {each.stem: each for each in Path(rt.__file__).parent.glob("scenes/*/*.xml")}
    if not (scene in (*own, FREE_SPACE) or is_file(scene)):
        names = ", ".join([FREE_SPACE, *sorted(own)])
        raise InputError(f"tracing.scene must be an .xml file or one of {names}; not '{scene}'")
    # Sionna sets up each material at its default of 3.5 GHz first, where some are not defined.
    default_hz = rt.scene.DEFAULT_FREQUENCY
    rt.scene.DEFAULT_FREQUENCY = frequency_hz
    try:
        file = str(own.get(scene) or Path(scene).expanduser().absolute())
        loaded = rt.load_scene(None if scene == FREE_SPACE else file)
        loaded.frequency = frequency_hz
    except (OSError, RuntimeError, SyntaxError, ValueError) as error:
        raise InputError(
            f"Sionna RT cannot load the scene {scene} at {frequency_hz / 1e9:g} GHz: {error}"
        ) from error
    finally:
        rt.scene.DEFAULT_FREQUENCY = default_hz
    return loaded


def is_file(scene: str) -> bool:
    return scene.lower().endswith(".xml")


def _warn(message: str) -> None:
    warnings.warn(message, BeambookWarning, stacklevel=2)


class Tracer:
    """A scene in Sionna RT, between isotropic and vertically polarised antennas."""

    def __init__(self, model: Mapping[str, Any], tracing: Mapping[str, Any], seed: int) -> None:
        self.rt, self.mi = _sionna()
        self.scene = _loaded(self.rt, tracing["scene"], model["frequency_hz"])
        self.solver = self.rt.PathSolver(deterministic=True)
        self.wavelength = SPEED_OF_LIGHT / model["frequency_hz"]
        self.offsets_hz, self.device_m = band_of(model)
        self.scene.rx_array = self._array(np.outer(self.device_m, [1, 0, 0]))
        self.options = {
            "max_depth": tracing["max_depth"],
            "los": model["line_of_sight"],
            "diffraction": tracing["diffraction"],
            "diffuse_reflection": tracing.get("diffuse", False),
            "seed": seed % SEEDS,
        }

    def _array(self, offsets_m: np.ndarray) -> Any:
        single = self.rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        offsets = self.mi.Point3f(offsets_m.T / self.wavelength)
        return self.rt.AntennaArray(single.antenna_pattern, offsets)

    def _at_once(
        self, antennas: np.ndarray, positions: np.ndarray, rays: int, near_field: bool
    ) -> np.ndarray:
        scene = self.scene
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
        centre = antennas.mean(axis=0)
        scene.tx_array = self._array(antennas - centre)
        scene.add(self.rt.Transmitter("access-point", centre.tolist()))
        scene.add([self.rt.Receiver(f"device-{n}", at) for n, at in enumerate(positions.tolist())])
        paths = self.solver(
            scene, samples_per_src=rays, synthetic_array=not near_field, **self.options
        )
        # The delays are kept as they are, since they carry the phase from position to position.
        amplitudes, delays = paths.cir(normalize_delays=False, out_type="numpy")
        amplitudes = amplitudes[:, :, 0, :, :, 0]  # (positions, device antennas, antennas, paths)
        delays = delays[:, :, 0] if near_field else delays[:, None]
        tones = [
            (amplitudes * np.exp(-2j * np.pi * offset_hz * delays)).sum(axis=-1)
            for offset_hz in self.offsets_hz
        ]
        return np.stack(tones, axis=1).conj()  # Sionna's device hears h^T f

    def channels(
        self, antennas: np.ndarray, positions: np.ndarray, rays: int, near_field: bool
    ) -> np.ndarray:
        """Of one array: (positions, subcarriers, device antennas, antennas)."""
        batch = Batch.of(rays, self.options["max_depth"], len(self.device_m), near_field)
        groups = _cut(antennas, batch.sources) if near_field else [antennas]
        # No batch crosses the edge of a block, where a job may end.
        stretches = [
            part for each in _cut(positions, BLOCK) for part in _cut(each, batch.positions)
        ]
        parts = [
            np.concatenate([self._at_once(group, each, rays, near_field) for each in stretches])
            for group in groups
        ]
        return np.concatenate(parts, axis=3).astype(complex)

    def touching(self, points: np.ndarray) -> np.ndarray:
        """Those of the points that lie on a surface."""
        touches = np.zeros(len(points), bool)
        for axis in np.eye(3) if self.scene.objects else ():
            starts = self.mi.Point3f((points - TOUCHING_M * axis).T)
            ray = self.mi.Ray3f(starts, self.mi.Vector3f(axis.tolist()))
            ray.maxt = 2 * TOUCHING_M
            touches |= self.scene.mi_scene.ray_test(ray).numpy()
        return points[touches]

    def rough_materials(self) -> list[str]:
        materials = self.scene.radio_materials.items()
        return [name for name, each in materials if each.scattering_coefficient[0] > 0]

    def error_of(self, rays: int, antennas: np.ndarray, positions: np.ndarray) -> float:
        """The most by which a channel differs from that with Sionna's own number of rays."""
        if rays >= SIONNAS_RAYS or not self.scene.objects:
            return 0.0
        checked = positions[np.unique(np.linspace(0, len(positions) - 1, CHECKED).astype(int))]
        sparse = self.channels(antennas, checked, rays, near_field=False).reshape(len(checked), -1)
        dense = self.channels(antennas, checked, SIONNAS_RAYS, near_field=False)
        dense = dense.reshape(len(checked), -1)
        norms = np.linalg.norm(dense, axis=1)
        errors = np.linalg.norm(sparse - dense, axis=1)
        return float((errors[norms > 0] / norms[norms > 0]).max(initial=0))


def _cut(rows: np.ndarray, length: int) -> list[np.ndarray]:
    return [rows[at : at + length] for at in range(0, len(rows), length)]


def _require_memory(model: Mapping[str, Any], tracing: Mapping[str, Any]) -> None:
    import psutil

    device_antennas = len(band_of(model)[1])
    needed_mb = peak_mb(
        tracing["rays"], tracing["max_depth"], device_antennas, tracing["near_field"]
    )
    if needed_mb > (total_mb := psutil.virtual_memory().total / 1e6):
        raise InputError(
            f"tracing would take about {needed_mb:.0f} MB, and this machine has {total_mb:.0f}; "
            "lower tracing.rays or tracing.max_depth"
        )


def _warn_of_lost_paths(
    tracer: Tracer, arrays: Mapping[str, np.ndarray], positions: np.ndarray, rays: int
) -> None:
    ends = {"the device": positions} | {f"the array '{n}'": each for n, each in arrays.items()}
    for name, points in ends.items():
        if len(touching := tracer.touching(points)):
            _warn(
                f"{name} touches a surface at {touching[0].round(2).tolist()} m, and Sionna RT "
                "finds no echo of such a surface; move it off by a centimetre (trajectory.z_m or "
                "centre_m)"
            )
    if (rough := tracer.rough_materials()) and not tracer.options["diffuse_reflection"]:
        _warn(
            f"the power that {', '.join(rough)} scatters is taken from its mirror echo, and lost; "
            "set tracing.diffuse to trace it"
        )
    error = max(tracer.error_of(rays, antennas, positions) for antennas in arrays.values())
    if error > NOTABLE_ERROR:
        _warn(
            f"{rays} rays miss paths: a channel is off by {error:.0%} of its norm from that with "
            f"Sionna's own {SIONNAS_RAYS}; raise tracing.rays"
        )


def trace(
    positions: np.ndarray, model: Mapping[str, Any], tracing: Mapping[str, Any], seed: int
) -> np.ndarray:
    """Channels (positions, ..., antennas), which the device hears as h^H f."""
    _require_memory(model, tracing)
    tracer = Tracer(model, tracing, seed)
    arrays = arrays_of(model)
    _warn_of_lost_paths(tracer, arrays, positions, tracing["rays"])
    parts = [
        tracer.channels(antennas, positions, tracing["rays"], tracing["near_field"])
        for antennas in arrays.values()
    ]
    channels = np.concatenate(parts, axis=3)
    if (dark := ~channels.any(axis=(1, 2, 3))).any():
        raise InputError(
            f"no path reaches the device at {positions[dark][0].round(2).tolist()} m; see that the "
            "route and the arrays lie in the open, or raise tracing.max_depth or tracing.rays"
        )
    return in_layout(channels, channels.shape[1:])
