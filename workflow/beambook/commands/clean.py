"""Remove the stored results that the current config does not use.

Results of its opt-in figures stay, and so do published files and files that beambook did not write.
Nothing is removed unless every figure of the config is valid. A study inside the results, as
`run FILE` makes one, keeps what its last run used.

examples:
  beambook clean --dry-run
  beambook clean --configfile mine.yaml
"""

import argparse
import contextlib
import logging
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from beambook.commands import common
from beambook.errors import InputError
from beambook.io import checksums
from beambook.rounding import rounded

if TYPE_CHECKING:
    from beambook.study.config import Config

#: A file of the store's first layout, RULE/LABEL-DIGEST.SUFFIX, which no config uses any more.
FLAT = re.compile(r"(\w+)/[\w.]+-[0-9a-f]{16}\.(nc|csv|summary\.csv|pdf|png|md|html|json|yaml|log)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--dry-run", "-n", action="store_true", help="say what would go, and remove nothing")
    common.add_configfile(parser)
    add(
        "--config",
        "-C",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="as for run",
    )


def _unused(results: Path, used: Collection[str]) -> Iterator[tuple[str, Path]]:
    """Each file to remove, with the rule that wrote it."""
    from beambook.study import loaded_code
    from beambook.study.folders import NAME

    store, logs = results / "store", results / "logs"
    for file in store.rglob("*"):
        path = file.relative_to(store)
        if flat := FLAT.fullmatch(path.as_posix()):
            yield flat[1], file
        elif file.name == loaded_code.NAME + checksums.SUFFIX:
            continue
        elif file.suffix == checksums.SUFFIX and re.fullmatch(NAME, file.parent.name):
            rule = checksums.read(file.with_suffix("")).get("rule", "unknown")
            if path.parent.as_posix() not in used:
                yield from ((rule, each) for each in (file.with_suffix(""), file) if each.exists())
    for file in logs.rglob("*.log"):
        path = file.relative_to(logs)
        folder = "/".join(path.with_suffix("").parts[1:])
        if FLAT.fullmatch(path.as_posix()) or (
            re.fullmatch(NAME, file.stem) and folder not in used
        ):
            yield "logs", file


def execute(arguments: argparse.Namespace) -> int:
    from beambook.study.load import assigned, load_config, load_study_config

    config = load_study_config(arguments.configfile, assigned(arguments.config))
    _clean(config, arguments.dry_run)
    for file in sorted(Path(config.results).expanduser().glob("*/provenance/config.yaml")):
        try:
            _clean(load_config(file, {"results": str(file.parent.parent)}), arguments.dry_run)
        except InputError as error:
            warnings.warn(f"{file.parent.parent} is left as it is: {error}", stacklevel=1)
    return 0


def _clean(config: "Config", dry_run: bool) -> None:
    from beambook.pipeline.results import Results
    from beambook.study.study import Study

    study = Study(config)
    for name, fault in study.faults.items():
        raise InputError(
            f"nothing is removed, since it cannot be told what figure '{name}' uses: {fault}. Mend "
            f"that, or set figures.{name} to null to let its results go"
        )
    results = Results(study.results, logging.getLogger("beambook"))
    if results.store.is_dir() and not dry_run:
        results.lock()
    by_rule = defaultdict(list)
    for rule, file in _unused(study.results, study.jobs):
        by_rule[rule].append(file)
    sizes = {
        rule: sum(file.stat().st_size for file in files) / 1e6 for rule, files in by_rule.items()
    }
    for rule in sorted(sizes, key=sizes.__getitem__, reverse=True):
        print(f"{rule:20}{len(by_rule[rule]):7} files{rounded(sizes[rule], 2):>10} MB")
    files = [file for each in by_rule.values() for file in each]
    verb = "Would remove" if dry_run else "Removing"
    print(
        f"{verb} {len(files)} files, {rounded(sum(sizes.values()), 2)} MB, from {study.results}.",
        flush=True,
    )
    for file in () if dry_run else files:
        file.unlink()
        with contextlib.suppress(OSError):  # the first folder that is not empty
            for folder in file.relative_to(study.results).parents[:-2]:
                (study.results / folder).rmdir()
