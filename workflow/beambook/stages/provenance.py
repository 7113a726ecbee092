"""What a run used and what it cost."""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr


def provenance(
    scores: Mapping[str, xr.Dataset],
    records: Iterable[xr.Dataset],
    *,
    versions: Mapping[str, str],
    seeds: Mapping[str, Any],
) -> str:
    solvers = {
        name: sorted(set(each["solver"].values.ravel()) - {""})
        for name, each in scores.items()
        if "solver" in each
    }
    kept = ("source", "format", "dropped_rows", "dropped_antennas", "notes")
    recordings = [
        {key: str(record.attrs[key]) for key in kept if key in record.attrs} for record in records
    ]
    facts = {"versions": versions, "seeds": seeds, "solvers": solvers, "recordings": recordings}
    return json.dumps({"format_version": 1, **facts}, indent=2, ensure_ascii=False) + "\n"


def timings(logs: Iterable[tuple[str, str, str]]) -> str:
    """CSV of the time and memory in each (rule, task, log file); blank where a log is gone."""
    lines = ["rule,task,seconds,peak_mb"]
    for rule, task, log in logs:
        text = Path(log).read_text("utf-8", "replace") if Path(log).exists() else ""
        cost = re.search(r"done in ([\d.]+) s, peak (\d+) MB", text)
        lines.append(",".join([rule, task, *(cost.groups() if cost else ("", ""))]))
    return "\n".join(lines) + "\n"
