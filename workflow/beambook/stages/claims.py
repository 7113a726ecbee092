"""Test the claims of the paper's results section on our own results."""

import html
import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

SLACK_DB = 0.01  # differences this small count as equal


@dataclass(frozen=True)
class Verdict:
    """`margin_db` is positive where the claim holds: (comparisons, triggers)."""

    claim: str
    source: str
    measure: str
    margin_db: np.ndarray | None  # None if the results cannot tell

    def row(self) -> str:
        if self.margin_db is None or self.margin_db.size == 0:
            return f"| {self.claim} | {self.source} | not in this run's grid | not tested | - |"
        means = np.nanmean(self.margin_db, axis=1)
        low, high = (f"{round(value, 2) + 0.0:.2f}" for value in (means.min(), means.max()))
        figure = f"{self.measure}: {low if low == high else f'{low} to {high}'} dB"
        held = ~(self.margin_db < -SLACK_DB).any(axis=0)
        verdict = "holds" if means.min() >= -SLACK_DB else "**fails**"
        share = f"{held.mean():.0%} ({held.sum()} of {held.size})"
        return f"| {self.claim} | {self.source} | {figure} | {verdict} | {share} |"


def _gain(scores: xr.Dataset | None, **at: object) -> xr.DataArray | None:
    try:
        return None if scores is None else scores["gain_db"].sel(at, drop=True)
    except (KeyError, ValueError):
        return None


def _flat(margin: xr.DataArray) -> np.ndarray:
    rows = margin.transpose(..., "query").values.reshape(-1, margin.sizes["query"])
    return rows[np.isfinite(rows).any(axis=1)]


def _lead(ahead: xr.DataArray | None, behind: xr.DataArray | None) -> np.ndarray | None:
    return None if ahead is None or behind is None else _flat(ahead - behind)


def _trend(gain: xr.DataArray | None, axis: str, sign: int) -> np.ndarray | None:
    if gain is None or gain.sizes.get(axis, 0) < 2:
        return None
    return _flat(sign * gain.sortby(axis).diff(axis))


def _distance(scores: xr.Dataset | None, method: str, size: int) -> np.ndarray | None:
    if scores is None or scores["neighborhood_size"].max() > 1:
        return None
    lead = _lead(*(_gain(scores, method=m, codebook_size=size) for m in (method, "mrt")))
    return None if lead is None else -np.abs(lead)


def verdicts(scores: Mapping[str, xr.Dataset], names: Mapping[str, str]) -> list[Verdict]:
    """`scores` and their figures' `names` are keyed by neighbors, threshold, size and single."""
    found = []

    def add(claim: str, key: str, measure: str, margin: np.ndarray | None) -> None:
        found.append(Verdict(claim, names.get(key, "-"), measure, margin))

    for other, key in itertools.product(("ebf", "mrt"), ("neighbors", "threshold", "size")):
        lead = _lead(*(_gain(scores.get(key), method=method) for method in ("mms", other)))
        add(f"MMS beats {other.upper()}", key, "lead", lead)
    for key, axis, sign, claim, measure in (
        ("neighbors", "top", -1, "falls with more neighbors", "fall per step"),
        ("threshold", "threshold", 1, "rises with the threshold", "rise per step"),
    ):
        for method in ("mms", "ebf", "mrt"):
            trend = _trend(_gain(scores.get(key), method=method), axis, sign)
            add(f"The gain of {method.upper()} {claim}", key, measure, trend)
    for method, size in itertools.product(("mms", "ebf"), (1, 2)):
        distance = _distance(scores.get("single"), method, size)
        add(f"At K = 1, {method.upper()} meets MRT (L = {size})", "single", "shortfall", distance)
    for claim, ours, other, theirs in (
        ("MMS with 2 beams matches EBF with 4", 2, "ebf", 4),
        ("MMS with 1 beam beats MRT with 5", 1, "mrt", 5),
    ):
        ahead = _gain(scores.get("size"), method="mms", codebook_size=ours)
        behind = _gain(scores.get("size"), method=other, codebook_size=theirs)
        add(claim, "size", "lead", _lead(ahead, behind))
    return found


def claims_page(scores: Mapping[str, xr.Dataset], names: Mapping[str, str]) -> str:
    lines = [
        "# The paper's claims, tested on this run",
        "",
        "Gains are the worst over the neighborhood that the codebook was designed for. Our figure",
        "is a mean over triggers, given as a range where a claim covers several settings. A claim",
        "holds on the mean, or for a trigger, if it does so at every setting, to within",
        f"{SLACK_DB} dB.",
        "",
        "| claim | data | our figure | on the mean | triggers |",
        "|---|---|---|---|---|",
        *(verdict.row() for verdict in verdicts(scores, names)),
        "",
    ]
    for key, each in scores.items():
        designs, stuck = int(each["converged"].count()), int((each["converged"] == 0).sum())
        lines.append(
            f"- {names[key]}: {designs} designs, {stuck} not converged, "
            f"{int(each['fallback'].sum())} on the best match alone; "
            f"solver {', '.join(sorted(set(each['solver'].values.ravel()) - {''}))}."
        )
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
