"""What the scores of many triggers say of each method."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from beambook import checks
from beambook.errors import BeambookWarning, InputError
from beambook.options.groups import RELIABILITY
from beambook.replay import link
from beambook.replay.intervals import Estimate, Sample

OUTAGE_MARGIN_DB = 6.0
STATISTICS = {
    "mean_db": "dB",
    "p10_db": "dB",
    "p5_db": "dB",
    "outage": "1",
    "lead_db": "dB",
    "mean_dbm": "dBm",
    "p10_dbm": "dBm",
    "best_share": "1",
    "within_1_db_share": "1",
    "beams_reported": "1",
    "beams_sounded": "1",
    "success": "1",
    "least_power_dbm": "dBm",
    "success_in_cycle": "1",
    "channel_uses": "1",
    "energy_j": "J",
}
FACTS = ("power_dbm", "sensitivity_dbm", "reliability", "interval_s")  # that those rest on
#: These have a second name too, since a figure's axis would take the place of the first.
SPARE = {"sensitivity_dbm": "its_sensitivity_dbm", "reliability": "its_reliability"}
#: What a result keeps beside those, so that the statistics of a selection can be worked out.
KEPT = ("overlap", "perfect_db", "sounded_share", "paper_db", *SPARE.values())
#: The methods and triggers of one setting must have these in common.
ALIKE = ("power_dbm", "outage_level_db", *SPARE, *SPARE.values())
UNKNOWN = Estimate(math.nan)


def _fact(scores: xr.Dataset, name: str, default: float = math.nan) -> float:
    """A number of the whole replay. Files of earlier releases have some as attributes, or not."""
    if name not in scores:
        name = SPARE.get(name, name)
    values = np.ravel(scores[name].values if name in scores else scores.attrs.get(name, default))
    known = values[~np.isnan(values)]
    if name in ALIKE and len(known) and np.ptp(known) > 0:
        raise InputError(
            f"the result joins replays that differ in {name}; join them along a new axis instead"
        )
    return float(known.max()) if len(known) else default


class Triggers:
    """Those at which one method was scored, in time order."""

    def __init__(self, scores: xr.Dataset, method: int) -> None:
        self.scores = scores
        self.method = method
        gain_db = scores["gain_db"].values[:, method]
        order = np.argsort(scores["query"].values, kind="stable")
        self.rows = order[~np.isnan(gain_db[order])]

    def values(self, variable: xr.DataArray) -> np.ndarray:
        own = variable.values[:, self.method] if "method" in variable.dims else variable.values
        return own[self.rows]

    def sample(self, values: np.ndarray, only: np.ndarray | slice = slice(None)) -> Sample:
        scene = self.values(self.scores["scene"])[only] if "scene" in self.scores else None
        return Sample(values[only], _fact(self.scores, "overlap", 1), scene)

    def of(self, name: str) -> Sample:
        return self.sample(self.values(self.scores[name]))


def _of_gain(triggers: Triggers) -> Iterator[tuple[str, Estimate]]:
    scores = triggers.scores
    gain = triggers.of("gain_db")
    is_bounded = scores.attrs.get("quantity", "received power") != "received power"
    most_db = max(_fact(scores, "perfect_db", math.inf), gain.values.max())
    yield "mean_db", gain.mean(most=most_db if is_bounded else math.inf)
    yield "p10_db", gain.quantile(0.1)
    yield "p5_db", gain.quantile(0.05)
    yield "outage", gain.share_below(_fact(scores, "outage_level_db"))
    if "paper_db" in scores:
        yield "lead_db", triggers.sample(gain.values - triggers.values(scores["paper_db"])).mean()
    if "received_dbm" in scores:
        yield "mean_dbm", triggers.of("received_dbm").mean()
        yield "p10_dbm", triggers.of("received_dbm").quantile(0.1)


def _of_link(triggers: Triggers) -> Iterator[tuple[str, Estimate]]:
    scores = triggers.scores
    if "uses" in scores:
        waking = triggers.sample(triggers.values(link.waking_dbm(scores)))
        sensitivity_dbm = _fact(scores, "sensitivity_dbm")
        reliability = _fact(scores, "reliability", RELIABILITY)
        if math.isnan(sensitivity_dbm):  # only other settings of its figure have one
            return
        if not link.too_few(len(waking.values), reliability):
            budget_dbm = sensitivity_dbm + _fact(scores, "power_dbm")
            yield "success", link.success(waking, sensitivity_dbm)
            yield "least_power_dbm", link.least_power_dbm(waking, budget_dbm, reliability)
        else:
            yield from (("success", UNKNOWN), ("least_power_dbm", UNKNOWN))
        uses = triggers.values(scores["uses"])
        wakes = ~np.isnan(uses)
        yield "success_in_cycle", waking.share(wakes)
        woken = triggers.sample(waking.values, wakes)
        further = woken.mean_of_amounts(uses[wakes] - 1) if wakes.any() else UNKNOWN
        yield "channel_uses", Estimate(*(1 + each for each in further))


def _of_harvest(triggers: Triggers) -> Iterator[tuple[str, Estimate]]:
    if "harvested_j" in triggers.scores:
        harvested_j = triggers.values(triggers.scores["harvested_j"])
        yield "energy_j", triggers.of("received_dbm").mean_of_amounts(harvested_j)


def _of_beam_powers(triggers: Triggers) -> Iterator[tuple[str, Estimate]]:
    scores = triggers.scores
    if "is_best" not in scores:
        return
    gain = triggers.of("gain_db")
    yield "best_share", gain.share(triggers.values(scores["is_best"]))
    yield "within_1_db_share", gain.share(triggers.values(scores["is_within_1_db"]))
    reported = triggers.of("sounded").mean(least=0, most=1)
    yield "beams_reported", reported
    # A power that is missing may have been sounded all the same, and not reported.
    sounded = 1.0 if reported.value == 1 else _fact(scores, "sounded_share")
    yield "beams_sounded", Estimate(sounded, sounded, sounded)


def _ranks(scores: xr.Dataset, mean_db: np.ndarray) -> np.ndarray:
    is_honest = scores["method"].values != "clairvoyant"
    if "rank" in scores:  # the clairvoyant may have been renamed since
        is_honest &= ~(scores["rank"].values == 0).reshape(-1, len(mean_db)).any(axis=0)
    return (1 + (mean_db[is_honest] > mean_db[:, None] + 1e-9).sum(axis=1)) * is_honest


def no_interval(statistics: Sequence[str], methods: Sequence[str]) -> str:
    return (
        f"too few independent samples for a 95% interval of {', '.join(statistics)} "
        f"({', '.join(methods)}); use more triggers over a longer record, or more scenes"
    )


def _why_no_interval(found: Mapping[str, np.ndarray], methods: np.ndarray) -> str:
    lacking = {name: ~np.isnan(each[:, 0]) & np.isnan(each[:, 1]) for name, each in found.items()}
    statistics = [name for name, each in lacking.items() if each.any()]
    if not statistics:
        return ""
    return no_interval(statistics, methods[np.any([*lacking.values()], axis=0)].tolist())


def restated(scores: xr.Dataset) -> xr.Dataset:
    """One setting, with the statistics of just the triggers and methods that it now holds."""
    scores = scores.drop_vars([*STATISTICS, "estimate"], errors="ignore")
    scores = scores.transpose("query", "method", ...)
    methods = scores["method"].values
    if "paper" in methods and "paper_db" not in scores:
        scores = scores.assign(paper_db=scores["gain_db"].sel({"method": "paper"}, drop=True))

    found: dict[str, np.ndarray] = {}
    independent = np.zeros(len(methods))
    for method in range(len(methods)):
        triggers = Triggers(scores, method)
        if len(triggers.rows) == 0:
            continue
        independent[method] = triggers.of("gain_db").independent
        for group in (_of_gain, _of_link, _of_harvest, _of_beam_powers):
            for name, estimate in group(triggers):
                found.setdefault(name, np.full((len(methods), 3), np.nan))[method] = estimate
    if not found:
        raise InputError("the result holds no score; select at least one trigger")

    added: dict[str, Any] = {
        name: (("method", "estimate"), found[name], {"units": unit})
        for name, unit in STATISTICS.items()
        if name in found
    }
    added["rank"] = "method", _ranks(scores, found["mean_db"][:, 0])
    added["independent_triggers"] = "method", independent
    added |= {
        name: _fact(scores, name)
        for name in (*FACTS, "outage_level_db")
        if name in scores.data_vars  # `where` spreads them over the triggers
    }
    result = scores.assign(added).assign_coords(estimate=list(Estimate._fields))
    return result.assign_attrs(no_interval=_why_no_interval(found, methods))


def with_statistics(
    scores: xr.Dataset, outage_db: float | None = None, reliability: float = RELIABILITY
) -> xr.Dataset:
    """Add each of STATISTICS along (method, estimate), where estimate is value, low or high."""
    facts = {name: scores.attrs[name] for name in KEPT if name in scores.attrs}
    facts["outage_level_db"] = scores.attrs["perfect_db"] - OUTAGE_MARGIN_DB
    if outage_db is not None:
        facts["outage_level_db"] = checks.real_number(outage_db, "outage_db")
    if "uses" in scores:
        facts |= {name: scores.attrs[name] for name in FACTS if name in scores.attrs}
        facts["reliability"] = reliability
        facts |= {spare: facts[name] for name, spare in SPARE.items()}
        scores = scores.assign_attrs(withheld=link.too_few(scores.sizes["query"], reliability))
        if scores.attrs["withheld"]:
            warnings.warn(scores.attrs["withheld"], BeambookWarning, stacklevel=3)
    return restated(scores.assign(facts))


def require_scores(result: Any) -> xr.Dataset:
    """A result of a replay, with its axes of methods and triggers even if one was selected."""
    if not isinstance(result, xr.Dataset) or not {"gain_db", "mean_db", "rank"} <= {*result}:
        raise InputError(
            f"this {type(result).__name__} is no result of evaluate or of a held-out figure"
        )
    result = result.drop_vars("name", errors="ignore")
    if "query" not in result.coords or "method" not in result.coords:
        raise InputError("the result no longer has the score of each trigger and method")
    for axis in sorted({"query", "method"} - {*result.dims}):
        along = [name for name in result.data_vars if name not in (*KEPT, *FACTS)]
        along += ["paper_db"] * (axis == "query" and "paper_db" in result)
        result = result.drop_vars(along).merge(result[along].expand_dims(axis), compat="override")
    return result


def axes_of(result: xr.Dataset) -> list[str]:
    """Those along which it holds several settings."""
    return [str(name) for name in result["gain_db"].dims if name not in ("query", "method")]


def cost_ms(scores: xr.Dataset) -> xr.DataArray:
    """The median time of a call."""
    return 1e3 * scores["seconds"].median("query")


def summary(result: xr.Dataset, axes: Sequence[str] = ()) -> pd.DataFrame:
    """One row per method, with each statistic and the ends of its interval."""
    columns = {
        name + ("" if end == "value" else f"_{end}"): result[name].sel(estimate=end, drop=True)
        for name in STATISTICS
        if name in result
        for end in ("value", "low", "high")
    }
    table = xr.Dataset(
        columns
        | {
            "outage_level_db": result["outage_level_db"],
            "triggers": result["gain_db"].count("query"),
            "rank": result["rank"],
            "independent_triggers": result["independent_triggers"],
        }
        | {name: result[name] for name in FACTS if name in result.data_vars}
        | ({"ms_per_call": cost_ms(result)} if "seconds" in result else {})
    )
    if "training_seconds" in result and result["training_seconds"].notnull().any():
        seconds = result["training_seconds"]
        table["training_s"] = seconds.max("query") if "query" in seconds.dims else seconds
    return table.to_dataframe([*axes, "method"]).reset_index().dropna(subset="mean_db")
