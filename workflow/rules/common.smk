# The config, the folders of the store, and each rule's view of them.

import functools
import re
import sys
from pathlib import Path

CHECKOUT = Path(str(workflow.current_basedir)).resolve().parent
if (CHECKOUT / "beambook").is_dir():  # a checkout uses its own code
    sys.path.insert(0, str(CHECKOUT))

from beambook.codebook.engines.solvers import choose_solver, mosek_obstacle, note_on
from beambook.errors import InputError
from beambook.paths import PACKAGE, ROOT
from beambook.pipeline.console import Console
from beambook.pipeline.environment import conda_environment, export_environment
from beambook.pipeline.results import Results
from beambook.study.config import TARGETS
from beambook.study.digests import code_digest
from beambook.study.folders import NAME
from beambook.study.load import load_study_config
from beambook.study.study import Study


def plainly(action, *arguments):
    """End on a user's mistake with one line, not a traceback."""
    try:
        return action(*arguments)
    except (InputError, OSError) as error:
        print(f"beambook: error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def read_study():
    if Path(workflow.basedir).resolve() not in (CHECKOUT, CHECKOUT.parent):
        # As a module of another workflow, it has only the config that it is given.
        return Study(load_study_config([], config, local=False))
    return Study(load_study_config(workflow.overwrite_configfiles, workflow.config_settings.config))


export_environment()
study = plainly(read_study)
console = Console(logger)

ENVIRONMENT = conda_environment()
RESULTS = study.results
STORE = study.store

# Each wildcard is LABEL-DIGEST. Folders nest as the data depend on one another.
SCENARIO = STORE / "{scenario}"
TRIGGERS = SCENARIO / "{triggers}"
NEIGHBORHOOD = TRIGGERS / "{neighborhood}"
DESIGN = NEIGHBORHOOD / "{design}"
TRACE = NEIGHBORHOOD / "{trace}"
FLOOR = DESIGN / "{floor}"
TRAINING = SCENARIO / "{training}"
REPLAY = SCENARIO / "{replay}"
GRID = STORE / "grids" / "{grid}"
PAGE = STORE / "pages" / "{page}"


wildcard_constraints:
    **dict.fromkeys(
        "scenario triggers neighborhood design trace floor training replay grid page plot".split(),
        NAME,
    ),


def job_in(folder, wildcards):
    path = folder.relative_to(STORE).as_posix().format(**wildcards)
    if path not in study.jobs:
        sys.exit(f"beambook: this config and code do not make {STORE / path}")
    return study.jobs[path]


def settings_of(folder):
    return lambda wildcards: job_in(folder, wildcards).settings


def memory(folder):
    return lambda wildcards, attempt: job_in(folder, wildcards).cost.memory_mb(attempt)


def minutes(folder):
    return lambda wildcards, attempt: job_in(folder, wildcards).cost.minutes(attempt)


def log_of(rule, folder):
    return f"{RESULTS / 'logs' / rule / folder.relative_to(STORE)}.log"


def user_files(wildcards):
    """Their content is in the digest, so no date counts. Braces would be taken for wildcards."""
    paths = (Path(name).expanduser() for name in job_in(SCENARIO, wildcards).files.values())
    return [ancient(str(path.absolute())) for path in paths if "{" not in str(path.absolute())]


def grid_of(name, up=0):
    """The file `name` in each folder that a grid gathers, or `up` folders above each."""
    return lambda wildcards: [
        STORE.joinpath(*chunk.split("/")[: -up or None], name)
        for point in job_in(GRID, wildcards).settings["points"]
        for scene in point["scenes"]
        for chunk in scene
    ]


def trained_method(wildcards):
    folder = job_in(REPLAY, wildcards).settings.get("trained")
    return [STORE / folder / "method.pickle"] if folder else []


def page_sources(wildcards):
    return [STORE / path for path in job_in(PAGE, wildcards).settings["reads"]]


@functools.cache
def warn_once(message):
    logger.warning(f"beambook: warning: {message}")


def is_real_run():
    """Not --dry-run, --touch, --summary, --report or the like, which must change no result."""
    return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)


def require_solver(product):
    """Before any job. A cluster's nodes may have a licence that this machine lacks."""
    if "mosek" not in study.solvers([product]):
        return
    if is_real_run() and workflow.local_exec:
        plainly(choose_solver, "mosek")
    elif workflow.dryrun and mosek_obstacle():
        warn_once(note_on("mosek"))


def wanted(target):
    """A target's files. Targets on the command line take the place of `make` in the provenance."""

    def files(wildcards):
        asked = set(map(str, workflow.dag_settings.targets if workflow.dag_settings else ()))
        if named := sorted(asked & set(TARGETS)):
            plainly(study.aim, [*study.config.make, *named] if "all" in asked else named)
        whole = target in ("all", *named)
        products = (
            [*study.made, study.products["provenance"]]
            if whole
            else plainly(study.chosen, [target])
        )
        for message in study.warnings(products):
            warn_once(message)
        return [RESULTS / name for product in products for name in product.files]

    return files


@functools.cache
def results():
    """Under the prefix that a module may have been given, which a rule's output shows."""
    return Results(Path(rules.publish_provenance.output[-1]).parent, logger)


def originals(key):
    return lambda wildcards: [STORE / path for path in study.products[key].files.values()]


def reasons_to_publish(key):
    """This is evaluated for each product that a run is to bring up to date."""

    def reasons(wildcards):
        product = study.products[key]
        require_solver(product)
        return results().reasons_to_publish(product.files, may_remove=is_real_run())

    return reasons


def reported(key, name):
    """A published file, with its place in the HTML report."""
    file = update(str(RESULTS / name))  # Snakemake must not delete what a user may have edited
    if name.endswith((".nc", ".pdf", ".md", ".tex")):
        return file
    kind = key.partition("_")[0]
    category = {"figure": "Tables" if name.endswith(".csv") else "Figures"}.get(kind, kind.title())
    return report(file, caption=f"../report/{kind}.rst", category=category, labels={"file": name})


def caption_of(key):
    """Escaped, since the report reads a caption as reStructuredText."""
    caption = study.caption(key.removeprefix("figure_")) if "_" in key else ""
    text = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(caption.split()))
    return lambda wildcards: text


def begin():
    results().lock()
    results().withdraw_stale(study.files, spared=study.undecided)
    for solver in sorted(study.solvers(study.made)):
        logger.info(note_on(solver))
    console.open()


def end():
    console.close()
    products = [*study.made, study.products["provenance"]]
    console.summarise(results().root, [name for each in products for name in each.files])
