"""Run the benchmarks in a process of their own."""

import subprocess
import sys
from pathlib import Path

from beambook.pipeline.job import job

with job(receipt=False) as snakemake, open(snakemake.log[0], "a") as log:
    line = [sys.executable, snakemake.input.script, "--output", Path(snakemake.output.page).parent]
    subprocess.run(line, stdout=log, stderr=log, check=True)
