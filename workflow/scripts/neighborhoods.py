"""The neighborhood of every trigger, for one matching rule."""

from beambook.io import store
from beambook.pipeline.job import job
from beambook.stages.neighborhoods import find_neighborhoods

with job() as task:
    record, triggers = (store.read(task.input[name]) for name in ("database", "triggers"))
    found = find_neighborhoods(record, triggers, **task.settings)
    store.write(found, task.output["nc"], task.settings)
