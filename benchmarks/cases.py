"""Channel lists to benchmark on: from the room model, i.i.d., or from a user's .npz file."""

from pathlib import Path

import numpy as np

from beambook import neighborhood
from beambook.channel.scene import Scene
from beambook.codebook.linalg import gaussian
from beambook.stages.simulate import scene_of, simulate, track_of
from beambook.study.setting import Setting


def route(snapshots: int, laps: int, width_m: float = 2.5, height_m: float = 1.5) -> np.ndarray:
    """Channels along the default circle, for an array of this size."""
    model = {"arrays": {"main": {"width_m": width_m, "height_m": height_m}}}
    trajectory = {"kind": "circle", "snapshots": snapshots, "laps": laps}
    setting = Setting.model_validate({"model": model, "trajectory": trajectory}).plain()
    record = simulate(
        **{key: setting[key] for key in ("model", "trajectory", "conditions")}, snr_db=None, seed=0
    )
    return record["channel"].values


def nearest_on_circle(count: int, laps: int = 50, per_lap: int = 1000) -> np.ndarray:
    """The `count` snapshots of many laps that lie nearest one point."""
    setting = Setting.model_validate(
        {"trajectory": {"kind": "circle", "snapshots": laps * per_lap, "laps": laps}}
    ).plain()
    scene: Scene = scene_of(setting["model"], 0)
    points = track_of(setting["trajectory"], np.random.default_rng(0)).position_m
    return scene.channels(points[np.argsort(np.linalg.norm(points - points[0], axis=1))[:count]])


def cases(path: Path | None) -> dict[str, np.ndarray]:
    """Names that start with iid are taken for lists without structure."""
    if path:
        with np.load(path) as file:
            return {name: file[name] for name in file.files}
    found, rng = {}, np.random.default_rng(0)
    for name, channels, tops in (
        ("room", route(1000, 4), (1, 3, 5, 20)),
        ("small", route(2000, 4, 0.5, 0.5), (3, 12, 30)),
    ):
        for top in tops:
            query = rng.integers(3 * len(channels) // 4, len(channels))
            earlier = channels[: 3 * len(channels) // 4]
            found[f"{name}_top{top}"] = earlier[neighborhood(earlier, channels[query], top=top)]
    return found | {"iid_30x8": gaussian(rng, 30, 8), "iid_100x32": gaussian(rng, 100, 32)}
