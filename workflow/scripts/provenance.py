"""The resolved config, versions, solvers, seeds and timings."""

import yaml

from beambook.io import store
from beambook.io.atomic import write_text
from beambook.pipeline.job import job
from beambook.stages.provenance import provenance, timings

with job() as task:
    config, logs, _ = map(task.settings.pop, ("config", "logs", "products"))
    scores = {name: store.read(path) for name, path in task.input["scores"].items()}
    records = map(store.read, task.input["recordings"])
    write_text(task.output["yaml"], yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    write_text(task.output["csv"], timings(logs))
    write_text(task.output["json"], provenance(scores, records, **task.settings))
