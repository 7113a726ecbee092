"""`job` for the scripts that draw."""

import contextlib
from collections.abc import Iterator
from typing import Any

from beambook.pipeline.job import hidden, job

with hidden("scipy.stats", "scipy.cluster"):  # neither seaborn nor our figures need them
    from beambook.figures.style import styled


@contextlib.contextmanager
def plot_job() -> Iterator[Any]:
    """In the style of the job's settings, from which it is taken."""
    with job() as snakemake, styled(**snakemake.params.settings.pop("style")):
        yield snakemake
