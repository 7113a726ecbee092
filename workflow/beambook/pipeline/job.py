"""The frame around each script: its order comes in, and a log and plain errors go out."""

import json
import logging
import re
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beambook.errors import InputError


@dataclass(frozen=True)
class Job:
    settings: dict[str, Any]
    input: dict[str, Any]  # paths, in the nesting that the task gave them
    output: dict[str, str]  # by suffix
    log: str


def _peak_mb() -> float:
    status = Path("/proc/self/status")  # getrusage would count the parent's peak on Linux
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return int(peak[1]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


@contextmanager
def job() -> Iterator[Job]:
    """Read the order from standard input. Warnings and errors reach the log and the console."""
    order, log = Job(**json.load(sys.stdin)), logging.getLogger("beambook")
    console = logging.StreamHandler()
    console.setLevel(logging.WARNING)
    console.setFormatter(logging.Formatter("beambook: %(message)s"))
    log.addHandler(console)
    log.setLevel(logging.INFO)
    logging.raiseExceptions = False  # a full disk must be reported as such, not as a logging fault
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
    try:
        log.addHandler(logging.FileHandler(order.log, "w", encoding="utf-8"))
        log.info("settings: %s", json.dumps(order.settings))
        start = time.perf_counter() - time.process_time()  # imports count too
        yield order
    except (InputError, OSError) as error:
        log.error("error: %s", error)
        sys.exit(1)
    except Exception:
        log.exception("unexpected error")
        sys.exit(1)
    log.info("done in %.2f s, peak %.0f MB", time.perf_counter() - start, _peak_mb())
