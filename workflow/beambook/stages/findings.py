"""The page that the report opens on: the figures, the claims and the held-out gains."""

import base64
import html
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

STYLE = (
    "<style>.findings{font-family:sans-serif}.findings img{max-width:46em;width:100%}"
    ".findings td,.findings th{padding:.2em .8em;text-align:left}"
    ".findings tr:nth-child(even){background:#eee}</style>"
)


def _figure(file: str, name: str, caption: str) -> str:
    image = base64.b64encode(Path(file).read_bytes()).decode()
    return (
        f'<h3>{html.escape(name)}</h3><img alt="" src="data:image/png;base64,{image}">'
        f"<p>{html.escape(caption)}</p>"
    )


def _held_out(file: str, name: str, caption: str) -> str:
    """One row per setting, and one column per method."""
    summary = pd.read_csv(file, dtype=str, keep_default_na=False)
    axes = list(summary.columns[: list(summary).index("method")])
    summary["mean_db"] = summary["mean_db"].astype(float)
    table = summary.pivot_table("mean_db", axes, "method", sort=False).rename_axis(columns=None)
    cells = table.reset_index().to_html(index=False, float_format="%.1f", na_rep="", border=0)
    return f"<h3>{html.escape(name)}</h3><p>{html.escape(caption)}</p>{cells}"


def findings_page(files: Mapping[str, str], *, captions: Mapping[str, str]) -> str:
    """`files` maps the names of the run's published files to where they can be read."""
    parts = ["<h1>Findings</h1>"]
    for name in (name for name in captions if f"verdicts/{name}.txt" in files):
        words = html.escape(Path(files[f"verdicts/{name}.txt"]).read_text("utf-8"))
        parts.append(f"<h2>The verdict of {html.escape(name)}</h2><p>{words}</p>")
    if "claims.html" in files:
        claims = Path(files["claims.html"]).read_text("utf-8").partition("</h1>")[2]
        parts.append(f"<h2>The paper's claims</h2>{claims}")
    if drawn := [name for name in captions if f"figures/{name}.png" in files]:
        parts.append("<h2>Figures</h2>")
        parts += [_figure(files[f"figures/{n}.png"], n, captions[n]) for n in drawn]
    if replayed := [name for name in captions if f"summaries/{name}.csv" in files]:
        parts.append("<h2>On unseen channels: mean worst gain (dB)</h2>")
        parts += [_held_out(files[f"summaries/{n}.csv"], n, captions[n]) for n in replayed]
    body = "".join(parts)
    return f'<meta charset="utf-8">{STYLE}<div class="findings">{body}</div>\n'
