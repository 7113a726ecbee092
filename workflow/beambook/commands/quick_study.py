"""`beambook run FILE`: the config of a held-out study on one recording."""

import argparse
from pathlib import Path
from typing import Any

from beambook.commands import common
from beambook.errors import InputError
from beambook.replay.names import BUILT_IN

NOT_RECORDINGS = (".yaml", ".yml", ".md", ".html", ".pdf", ".png", ".json", ".py", ".smk")


def _is_recording(word: str) -> bool:
    """A path that is no target: neither a rule's name nor a file in a folder of results."""
    from beambook.study.config import TARGETS

    path = Path(word)
    if (
        word.startswith("-")
        or word in (*TARGETS, "all", "benchmarks")
        or path.suffix in NOT_RECORDINGS
    ):
        return False
    published = path.parts[:1] == ("results",) or any(
        (each / "store" / "published").is_dir() for each in path.parents
    )
    shelved = path.parent.name in (
        "tables",
        "datasets",
        "summaries",
        "figures",
        "codebooks",
        "timings",
        "provenance",
    )
    return not published and (
        path.exists()
        or (bool(path.suffix) and not shelved and "=" not in word and "store" not in path.parts)
    )


def config_for(words: list[str]) -> tuple[dict[str, Any] | None, list[str]]:
    """The study of the recording among `words`, if any, and the words left for Snakemake."""
    # Words after a flag may be its values, so the file comes first, or after --cores N.
    flag, free = "", []
    for at, word in enumerate(words):
        if word.startswith("-"):
            flag = word
        elif not flag or (flag in ("--cores", "-c", "--jobs", "-j") and words[at - 1] != flag):
            free.append(word)
    files = list(filter(_is_recording, free))
    if not files:
        return None, words
    parser = argparse.ArgumentParser("beambook run FILE", allow_abbrev=False)
    common.add_reading_options(parser)
    common.add_horizon(parser, "")
    common.add_delay(parser)
    parser.add_argument("--size", "-L", type=int)
    parser.add_argument("--snr-db", type=float)
    parser.add_argument("--combine", default="sum")
    parser.add_argument("--methods", type=lambda text: text.split(","), default=[])
    given, rest = parser.parse_known_args([word for word in words if word not in files])
    several = given.snr_db is not None
    if len(files) > 1 and not several:
        raise InputError(
            f"run takes one recording, not {files[0]} and {files[1]}; for several devices at "
            f"once, pass --snr-db"
        )
    reading = {name: getattr(given, name) for name in common.READING} | {
        "select": dict(given.select)
    }
    window = {n: v for n in common.WINDOW if (v := getattr(given, n)) != parser.get_default(n)}
    figure = {
        "scenario": "recording",
        "grid": {
            "codebook_size": [given.size] if given.size is not None else [1] if several else [1, 2]
        },
    }
    name = "".join(c if c.isalnum() or c in "_-" else "_" for c in Path(files[0]).resolve().stem)
    return {
        "standalone": True,
        "results": f"results/{name}",
        "replay": window | {"methods": [*(() if several else BUILT_IN), *given.methods]},
        "design": {"combine": given.combine},
        **({"devices": "all", "link_snr_db": given.snr_db} if several else {}),
        "triggers": {"count": 40},
        "scenarios": {
            "recording": {"recording": {"path": files if several else files[0], **reading}}
        },
        "figures": {
            "leaderboard": figure
            | {
                "kind": "leaderboard",
                "caption": "Lead of each method over the paper's, on unseen channels.",
            },
            "distribution": figure
            | {"kind": "distribution", "caption": "Worst gain on the channels that came next."},
        },
    }, rest
