"""A setting as the arguments of the library's functions."""

from typing import Any

from beambook.study.setting import Setting


def problem_options(setting: Setting) -> dict[str, Any]:
    """The arguments that `design`, `plan` and `evaluate` share."""
    design = setting.design
    options = design.model_dump(
        include={"objective", "constraint", "bits", "normalise", "outliers", "combine"}
    )
    grouped, watts = design.constraint == "per_access_point", design.access_point_power_w
    options["access_points"] = design.access_points if grouped else None
    options["access_point_power"] = (
        (watts if len(watts) > 1 else watts[0]) if grouped and watts else None
    )
    return options | {"size": design.codebook_size, "power": design.power_w, "seed": setting.seed}


def design_options(setting: Setting) -> dict[str, Any]:
    """The arguments of `design`."""
    design = setting.design
    conic = design.engine != "fast" and not design.variation
    used = {
        "tolerance_db",
        "restarts",
        "certify",
        *(("start", "solver", "max_iterations") if conic else ()),
    }
    return (
        problem_options(setting)
        | design.model_dump(include=used)
        | {"engine": "conic" if conic else "fast"}
    )


def replay_options(setting: Setting) -> dict[str, Any]:
    """The arguments of `evaluate`, but for its methods."""
    options = problem_options(setting) | setting.neighborhood.model_dump(exclude={"k"})
    options |= setting.replay.model_dump(
        include={"horizon", "horizon_s", "delay", "delay_s", "warm_up"}
    )
    options |= {"snr_db": setting.link_snr_db} if setting.devices else {}
    return options | {"k": setting.replay.window, "triggers": setting.triggers.count}
