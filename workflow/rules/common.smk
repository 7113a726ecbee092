# Turn the config into a plan of tasks, and give the rules their view of it.

import sys
import time
from pathlib import Path

ROOT = Path(workflow.basedir)
if (ROOT / "workflow" / "beambook").is_dir():  # a checkout uses its own code
    sys.path.insert(0, str(ROOT / "workflow"))

from beambook.codebook.engines.solvers import choose_solver
from beambook.study.load import load_config
from beambook.errors import InputError
from beambook.pipeline import folder
from beambook.pipeline.digests import PACKAGE
from beambook.pipeline.environment import export_environment
from beambook.pipeline.graph import CACHE
from beambook.pipeline.plan import Plan

ENVIRONMENT = str(ROOT / "envs" / "beambook.yaml")
CLOCK = CACHE / "clock"

export_environment()


def plainly(action, *arguments):
    """End on a user's mistake with one line, not a traceback."""
    try:
        return action(*arguments)
    except (InputError, OSError) as error:
        sys.exit(f"beambook: {error}")


def read_plan():
    files = [ROOT / "config.yaml", *Path().glob("config.yaml"), *workflow.overwrite_configfiles]
    files = dict.fromkeys(Path(file).resolve() for file in reversed(files))
    return Plan(load_config(*reversed(files), workflow.config_settings.config))


plan = plainly(read_plan)


def wanted(wildcards):
    """Targets named on the command line take the place of `make`, in the provenance too."""
    asked = set(map(str, workflow.dag_settings.targets)) if workflow.dag_settings else set()
    if named := sorted(asked & {"paper", "replay", "hardware"}):
        plainly(plan.aim, [*plan.config.make, *named] if "all" in asked else named)
    return plan.targets()


def stored(files):
    return lambda wildcards: [ancient(plan.source(file)) for file in files]


def inputs(rule):
    """A task's name covers the content of its inputs, so their dates do not matter."""
    return lambda wildcards: [ancient(path) for path in plan.inputs(rule, wildcards.task)]


def order(rule):
    return lambda wildcards: plan.order(rule, wildcards.task)


def memory(rule):
    return lambda wildcards, attempt: plan.memory_mb(rule, wildcards.task, attempt)


def minutes(rule):
    return lambda wildcards, attempt: plan.minutes(rule, wildcards.task, attempt)


def clock(files):
    """An input that is newer than `files` exactly when they differ from the store."""

    def tick(wildcards):
        current = all(folder.is_current(plan, file) for file in files)
        return ancient(str(CLOCK)) if current else str(CLOCK)

    return tick


def identifier(product):
    """A rule name of its own for each product."""
    return "".join(
        c if c.isascii() and (c.isalnum() or c == "_") else f"_{ord(c):x}"
        for c in product.replace("figures.", "figure_", 1)
    )


def reported(product, file):
    """Give a product its place in the HTML report."""
    if file.endswith((".nc", ".pdf", ".md")):
        return file
    figure = plan.figures.get(product.removeprefix("figures.")) if "." in product else None
    category = "Tables" if figure and file.endswith(".csv") else product.split(".")[0].title()
    caption = "figure" if figure else product
    return report(
        file,
        caption=f"../report/{caption}.rst",
        category=category,
        labels={"file": str(Path(file).relative_to(plan.results))},
    )


def caption_of(product):
    figure = plan.figures.get(product.removeprefix("figures."))
    return figure.caption if figure else ""


def wind_clock():
    CACHE.mkdir(parents=True, exist_ok=True)
    CLOCK.write_text(str(time.time_ns()))


def begin():
    held.append(folder.lock(plan))
    solvers = {
        job_options["solver"]
        for (rule, name), task in plan.tasks.items()
        if "solver" in (job_options := task.settings.get("options", {}))
        and not Path(plan.stored(rule, name=name)).exists()
    }
    # On a cluster the licence is a matter of each node.
    for solver in sorted(solvers) if workflow.local_exec else ():
        logger.info(f"Algorithm 1 uses {choose_solver(solver)} (solver: {solver}).")
    folder.withdraw_stale(plan)


held = []
if workflow.is_main_process:
    plainly(wind_clock)


onstart:
    plainly(begin)


wildcard_constraints:
    task=r"[\w.]+-[0-9a-f]{16}",
