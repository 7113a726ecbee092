"""The front page of the report."""

from beambook.io.atomic import write_text
from beambook.pipeline.job import job
from beambook.stages.findings import findings_page

with job() as snakemake:
    settings = snakemake.params.settings
    files = dict(zip(settings["names"], snakemake.input, strict=True))
    page = findings_page(files, captions=dict(settings["captions"]))
    write_text(snakemake.output[0], page)
