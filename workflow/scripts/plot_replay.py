"""Held-out gain: its distribution, or its mean against one setting."""

from beambook.figures.replay import distribution_figure, replay_figure
from beambook.figures.style import save, styled
from beambook.io import store
from beambook.pipeline.job import job

with job() as task, styled(**task.settings["style"]):
    scores, x = store.read(task.input["scores"]), task.settings["x"]
    save(replay_figure(scores, x=x) if x else distribution_figure(scores), task.output.values())
