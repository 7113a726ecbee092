"""Keep the results folder honest: one run at a time, and no product that is out of date."""

import contextlib
import fcntl
import filecmp
import json
import time
from pathlib import Path
from typing import IO

from beambook.errors import InputError
from beambook.io.atomic import PARTIAL, write_text
from beambook.pipeline.plan import Plan

ABANDONED_S = 3600


def is_current(plan: Plan, file: str) -> bool:
    """Whether a product equals the stored result that the config asks for."""
    try:
        return filecmp.cmp(file, plan.source(file), shallow=False)
    except OSError:
        return False


def lock(plan: Plan) -> IO[str]:
    """Hold the folder while the returned file is open. Unlike a lock file, it ends with a kill."""
    (plan.results / "store").mkdir(parents=True, exist_ok=True)
    file = (plan.results / "store" / "lock").open("a")
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another run is using {plan.results}; wait for it to end") from None
    except OSError:
        pass  # some cluster file systems have no locks
    return file


def withdraw_stale(plan: Plan) -> None:
    """Remove products that this config would not make, so that a failed run leaves none behind.

    They are copies; the store keeps the originals. Files that no run published are left alone.
    """
    listing = plan.results / "store" / "published.json"
    earlier: list[str] = []
    with contextlib.suppress(OSError, ValueError, KeyError):
        earlier = json.loads(listing.read_text("utf-8"))["files"]
    for name in earlier:
        file = plan.results / name
        if (
            ".." not in Path(name).parts
            and not Path(name).is_absolute()
            and not (str(file) in plan.files and is_current(plan, str(file)))
        ):
            file.unlink(missing_ok=True)
    names = sorted(path for products in plan.products.values() for path in products)
    write_text(listing, json.dumps({"format_version": 1, "files": names}))
    for scratch in plan.results.rglob(f"{PARTIAL}*"):
        if time.time() - scratch.stat().st_mtime > ABANDONED_S:
            scratch.unlink(missing_ok=True)
