"""`job` for the scripts that draw."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from beambook.pipeline.job import job

#: seaborn can do without these, as can our figures, and loading them is a third of a job.
UNUSED = [name for name in ("scipy.stats", "scipy.cluster") if name not in sys.modules]
sys.modules.update(dict.fromkeys(UNUSED, None))  # type: ignore[arg-type]
from beambook.figures.style import styled  # noqa: E402

for name in UNUSED:
    del sys.modules[name]


@contextlib.contextmanager
def plot_job() -> Iterator[Any]:
    """In the style of the job's settings, from which it is taken."""
    with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
        yield snakemake
