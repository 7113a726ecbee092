"""The paper's claims, tested on the scores."""

from beambook.io import store
from beambook.io.atomic import write_text
from beambook.pipeline.job import job
from beambook.stages.claims import as_html, claims_page

with job() as task:
    scores = {key: store.read(path) for key, path in task.input.items()}
    page = claims_page(scores, **task.settings)
    write_text(task.output["md"], page)
    write_text(task.output["html"], as_html(page))
