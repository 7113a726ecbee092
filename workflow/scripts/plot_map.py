"""A neighborhood on the floor plan."""

from beambook.figures.maps import map_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as task:
    inputs = (store.read(task.input[name]) for name in ("database", "triggers", "neighborhoods"))
    with styled(**task.settings.pop("style")):
        save(map_figure(*inputs, **task.settings), task.output.values())
