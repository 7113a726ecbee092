"""Test the claims of the paper's results section on our own results."""

import html
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from beambook.replay.intervals import Estimate, at_random
from beambook.rounding import level, percent

MARGIN_DB = 0.5  # gains that differ by less than this match: about a tenth of the power
DECIMALS = 4  # of a decibel; the rest of a difference is only the arithmetic's
HOLDS = "holds"
FAILS = "**fails**"
INCONCLUSIVE = "inconclusive"
NOT_TESTED = "not tested"
PREFACE = f"""\
Gains are the worst over the neighborhood that the codebook was designed for. Each beam has the full
power, even where a figure shows equal total energy. Each claim is about
the mean difference between two gains on the same trigger, and brackets hold its 95% interval. To
beat, fall or rise is a difference above zero. To match is one above -{MARGIN_DB} dB, and to meet is
one within {MARGIN_DB} dB of zero. A claim holds if the whole interval agrees with it at every
setting, and fails if none of the interval does at some setting. Otherwise it is inconclusive. The
intervals are not widened for the number of settings, and with one scene they speak of that scene
alone. The last column counts the triggers that go against the claim at no setting. The last
claim is our own. For the others, Algorithm 1 starts by default from the fast solver's answer."""


class Range(NamedTuple):
    """In which a claim says that a mean difference lies, in dB. The ends are not part of it."""

    least: float
    most: float = math.inf

    def verdict(self, difference: Estimate) -> str:
        if self.least < difference.low and difference.high < self.most:
            return HOLDS
        if difference.high <= self.least or self.most <= difference.low:
            return FAILS
        return INCONCLUSIVE

    def room(self, difference: Estimate) -> float:
        """How far the interval stays inside, if it does."""
        room = min(difference.low - self.least, self.most - difference.high)
        return -math.inf if math.isnan(room) else room


BEATS = Range(0)
MATCHES = Range(-MARGIN_DB)  # it is at least about as good
MEETS = Range(-MARGIN_DB, MARGIN_DB)


class Differences(NamedTuple):
    """Paired, so both sides are of the same trigger: (settings, triggers), NaN where none is."""

    values_db: np.ndarray
    scene: np.ndarray | None
    row: np.ndarray | None = None  # of each trigger, if they are rows of a record

    def estimates(self) -> list[Estimate]:
        samples = (at_random(values_db, self.scene, self.row) for values_db in self.values_db)
        return [sample.mean() for sample in samples if sample]


@dataclass(frozen=True)
class Claim:
    """It holds if it does so at every setting, and fails if it does so at any."""

    words: str
    source: str
    measure: str
    range: Range
    differences: Differences | None  # None if the run's grid cannot tell

    def weakest(self) -> Estimate | None:
        """The difference at the setting that decides the verdict."""
        estimates = self.differences.estimates() if self.differences else []
        failing = [each for each in estimates if self.range.verdict(each) == FAILS]
        return min(failing or estimates, key=self.range.room, default=None)

    def verdict(self) -> str:
        weakest = self.weakest()
        return NOT_TESTED if weakest is None else self.range.verdict(weakest)

    def row(self) -> str:
        weakest = self.weakest()
        if weakest is None or self.differences is None:
            return f"| {self.words} | {self.source} | not in this run's grid | {NOT_TESTED} | - |"
        interval = f"{level(weakest.low)}, {level(weakest.high)}"
        if math.isnan(weakest.low):
            interval = "too few independent samples"
        figure = f"{self.measure}: {level(weakest.value)} [{interval}] dB"
        values_db = self.differences.values_db
        if len(values_db) > 1:
            figure += f", at the weakest of {len(values_db)} settings"

        values_db = values_db[:, ~np.isnan(values_db).all(axis=0)]
        is_against = (values_db < self.range.least) | (values_db > self.range.most)
        held = ~is_against.any(axis=0)
        share = f"{percent(held.mean())}% ({held.sum()} of {held.size})"
        return f"| {self.words} | {self.source} | {figure} | {self.verdict()} | {share} |"


def _gain(scores: xr.Dataset | None, **at: object) -> xr.DataArray | None:
    if scores is None:
        return None
    gain = scores["gain_db"]
    for label in {"scene", "trigger_row"} & {*scores}:
        others = [name for name in scores[label].dims if name != "query"]
        gain = gain.assign_coords({label: scores[label].max(others)})
    try:
        return gain.sel(at, drop=True)
    except (KeyError, ValueError):
        return None


def _paired(difference: xr.DataArray) -> Differences:
    rows = difference.transpose(..., "query").values.reshape(-1, difference.sizes["query"])
    scene = difference["scene"].values if "scene" in difference.coords else None
    row = difference["trigger_row"].values if "trigger_row" in difference.coords else None
    return Differences(rows[np.isfinite(rows).any(axis=1)].round(DECIMALS), scene, row)


def _lead(ahead: xr.DataArray | None, behind: xr.DataArray | None) -> Differences | None:
    return None if ahead is None or behind is None else _paired(ahead - behind)


def _steps(gain: xr.DataArray | None, axis: str, sign: int) -> Differences | None:
    """From each value of the axis to the next higher one, times the sign."""
    if gain is None or gain.sizes.get(axis, 0) < 2:
        return None
    return _paired(sign * gain.sortby(axis).diff(axis))


def _on_one_channel(scores: xr.Dataset | None, method: str, size: int) -> Differences | None:
    if scores is None or scores["neighborhood_size"].max() > 1:
        return None
    own = _gain(scores, method=method, codebook_size=size)
    return _lead(own, _gain(scores, method="mrt", codebook_size=size))


def _reached_db(trace: xr.Dataset) -> np.ndarray:
    """(triggers, iterations): Algorithm 1's gain less the bound. A run that has ended keeps it."""
    return np.fmax.accumulate(trace["gain_db"].values, axis=1) - trace["bound_db"].values[:, None]


def _is_unaided(trace: xr.Dataset | None) -> bool:
    return trace is not None and trace.attrs["start"] != "fast"


def claims(scores: Mapping[str, xr.Dataset], names: Mapping[str, str]) -> Iterator[Claim]:
    """`scores` and their figures' `names` have the keys of the config's section `claims`."""

    def claim(words: str, key: str, measure: str, kind: Range, found: Differences | None) -> Claim:
        return Claim(words, names.get(key, "-"), measure, kind, found)

    for other, key in itertools.product(("ebf", "mrt"), ("neighbors", "threshold", "size")):
        lead = _lead(_gain(scores.get(key), method="mms"), _gain(scores.get(key), method=other))
        yield claim(f"MMS beats {other.upper()}", key, "lead", BEATS, lead)
    for method in ("mms", "ebf", "mrt"):
        falls = _steps(_gain(scores.get("neighbors"), method=method), "top", -1)
        words = f"The gain of {method.upper()} falls with more neighbors"
        yield claim(words, "neighbors", "fall per step", BEATS, falls)
    for method in ("mms", "ebf", "mrt"):
        rises = _steps(_gain(scores.get("threshold"), method=method), "threshold", 1)
        words = f"The gain of {method.upper()} rises with the threshold"
        yield claim(words, "threshold", "rise per step", BEATS, rises)
    for method, size in itertools.product(("mms", "ebf"), (1, 2)):
        lead = _on_one_channel(scores.get("single"), method, size)
        words = f"At K = 1, {method.upper()} meets MRT (L = {size})"
        yield claim(words, "single", "lead", MEETS, lead)

    sizes = scores.get("size")
    two_beams = _gain(sizes, method="mms", codebook_size=2)
    lead = _lead(two_beams, _gain(sizes, method="ebf", codebook_size=4))
    yield claim("MMS with 2 beams matches EBF with 4", "size", "lead", MATCHES, lead)
    one_beam = _gain(sizes, method="mms", codebook_size=1)
    lead = _lead(one_beam, _gain(sizes, method="mrt", codebook_size=5))
    yield claim("MMS with 1 beam beats MRT with 5", "size", "lead", BEATS, lead)

    lead = None
    if _is_unaided(scores.get("convergence")):
        lead = Differences(_reached_db(scores["convergence"])[:, -1][None].round(DECIMALS), None)
    words = "Without the fast solver, Algorithm 1 matches the upper bound"
    yield claim(words, "convergence", "lead", MATCHES, lead)


def _spread(counts: np.ndarray) -> str:
    return f"{np.median(counts):g} iterations in the median ({counts.min()} to {counts.max()})"


def _on_convergence(trace: xr.Dataset) -> str:
    """How near Algorithm 1 gets, and how soon."""
    reached_db = _reached_db(trace)
    iterations = trace["gain_db"].count("iteration").values - 1
    words = (
        f"from the start '{trace.attrs['start']}', Algorithm 1 stops after {_spread(iterations)}, "
        f"at most {level(-reached_db[:, -1].min())} dB below the bound. "
    )
    is_near = reached_db > -MARGIN_DB
    arrived = is_near.any(axis=1)
    words += f"{arrived.sum()} of {arrived.size} runs come within {MARGIN_DB} dB of it"
    if arrived.any():
        words += f", after {_spread(is_near.argmax(axis=1)[arrived])}"
    return words + "."


def _on_designs(scores: xr.Dataset) -> str:
    designs = int(scores["converged"].count())
    solvers = sorted(set(scores["solver"].values.ravel()) - {""})
    words = (
        f"{designs} designs, {int((scores['converged'] == 0).sum())} not converged, "
        f"{int(scores['fallback'].sum())} on the best match alone; solver {', '.join(solvers)}."
    )
    if at_once := int((scores["iterations"] == 1).sum()):
        words += f" Algorithm 1 ended after one iteration in {at_once} of them."
    return words


def claims_page(scores: Mapping[str, xr.Dataset], names: Mapping[str, str]) -> str:
    lines = [
        "# The paper's claims, tested on this run",
        "",
        PREFACE,
        "",
        "| claim | data | our figure | verdict | triggers |",
        "|---|---|---|---|---|",
        *(claim.row() for claim in claims(scores, names)),
        "",
    ]
    for key, each in scores.items():
        note = _on_convergence(each) if key == "convergence" else _on_designs(each)
        lines.append(f"- {names[key]}: {note}")
    return "\n".join(lines) + "\n"


def as_html(page: str) -> str:
    """The claims page for the report, where a browser would only download Markdown."""
    title, text, table, notes = (
        part.splitlines() for part in f"{html.escape(page)}\n".split("\n\n")[:4]
    )
    rows = [
        "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in line.strip("| ").split(" | "))
        for tag, line in [("th", table[0]), *(("td", line) for line in table[2:])]
    ]
    return (
        "<!doctype html><meta charset=utf-8><title>Claims</title>"
        "<style>body{font-family:sans-serif}td,th{padding:.3em 1em;text-align:left}"
        "tr:nth-child(even){background:#eee}</style>"
        f"<h1>{title[0].lstrip('# ')}</h1><p>{' '.join(text)}</p>"
        f"<table>{''.join(rows).replace('**fails**', '<b>fails</b>')}</table>"
        f"<ul>{''.join(f'<li>{note[2:]}' for note in notes if note)}</ul>\n"
    )
