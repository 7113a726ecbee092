"""Quality and time of several solvers on the same problems."""

import functools
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from tqdm import tqdm

import beambook
import peers
from beambook.checks import decibels
from beambook.figures.style import canvas
from timing import geometric_mean, timed

SIZES = (1, 2, 5)
FLOOR_DB = 1e-3

#: Name -> the solver, and the longest list that it is given.
SOLVERS: dict[str, tuple[Callable[[np.ndarray, int], np.ndarray], float]] = {
    "fast engine": (lambda channels, size: beambook.design(channels, size).codebook, np.inf),
    "SLSQP": (peers.slsqp, 120),
    "SLSQP in two directions": (peers.slsqp_two_directions, 120),
    "conic engine": (
        lambda channels, size: beambook.design(channels, size, engine="conic").codebook,
        120,
    ),
    "relaxation and randomisation": (peers.relaxation, 120),
    "Algorithm 1 as printed": (peers.as_printed, 50),
}


def measure(cases: Mapping[str, np.ndarray]) -> pd.DataFrame:
    rows = []
    for name, channels in tqdm(cases.items(), "solvers", disable=None):
        for size in SIZES:
            about = {"case": name, "K": len(channels), "M": channels.shape[1], "L": size}
            about["bound_db"] = beambook.design(channels, size, certify=True).bound_db
            for solver, (solve, longest) in SOLVERS.items():
                if len(channels) <= longest:
                    codebook, seconds = timed(functools.partial(solve, channels, size))
                    codebook = codebook / max(1, np.linalg.norm(codebook, axis=0).max())
                    gain_db = float(decibels(beambook.gains(channels, codebook).min()))
                    rows.append(about | {"solver": solver, "seconds": seconds, "gain_db": gain_db})
    table = pd.DataFrame(rows)
    problem = table.groupby(["case", "L"])
    return table.assign(
        loss_db=problem["gain_db"].transform("max") - table["gain_db"],
        time_ratio=table["seconds"] / problem["seconds"].transform("first"),
    )


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Times are geometric means; the loss is against the best of all solvers."""
    kind = np.where(table["case"].str.startswith("iid"), "i.i.d.", "structured")
    kind = np.where(
        table["solver"] == "Algorithm 1 as printed",
        kind + np.where(table["M"] >= 960, ", M >= 960", ", M < 960"),
        kind,
    )
    rows = [
        {
            "lists": lists,
            "solver": solver,
            "problems": len(part),
            "time (ms)": 1e3 * geometric_mean(part["seconds"]),
            "time / fast engine": geometric_mean(part["time_ratio"]),
            "mean loss (dB)": part["loss_db"].mean(),
            "worst loss (dB)": part["loss_db"].max(),
        }
        for (lists, solver), part in table.assign(kind=kind)[table["K"] <= 120].groupby(
            ["kind", "solver"], sort=False
        )
    ]
    return pd.DataFrame(rows)


def figure(table: pd.DataFrame) -> Figure:
    drawing = canvas(1, 0.5)
    axes = drawing.subplots()
    shown = table.assign(loss_db=table["loss_db"].clip(lower=FLOOR_DB))
    sns.scatterplot(
        shown,
        x="seconds",
        y="loss_db",
        hue="solver",
        style="solver",
        ax=axes,
        edgecolor="black",
        linewidth=0.3,
    )
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="Time for one design (s)",
        ylabel=f"Loss against the best solver (dB, at least {FLOOR_DB})",
    )
    sns.move_legend(axes, "lower center", bbox_to_anchor=(0.5, 1), ncols=3, title=None)
    return drawing
