"""Run the paper's pipeline in the current folder. Other options go to Snakemake.

A config.yaml in the current folder is used if there is one. Given a recording instead, it scores
every method on it, into results/NAME. That takes the options of `evaluate`, such as --horizon,
--delay, --size, --constraint, --combine, --snr-db and --methods.

examples:
  beambook run --cores 2
  beambook run walk.npz --horizon 10
  beambook run --verbose
  beambook run --write-config
  beambook run --configfile mine.yaml --dry-run
  beambook run --profile slurm
  beambook run --report report.html
"""

import argparse
import hashlib
import os
import sys
import uuid
from pathlib import Path
from typing import Any

from beambook.commands import common
from beambook.commands.quick_study import config_for
from beambook.commands.supervise import supervised
from beambook.io.atomic import write_text
from beambook.paths import BAD_INPUT, CACHE, ROOT

SETS_CORES = ("--cores", "--jobs", "--profile", "-c", "-j")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "beambook run [RECORDING | TARGET ...] [--write-config [FILE] [--force]] [OPTIONS]"
    )
    parser.add_argument(
        "--write-config",
        nargs="?",
        const="config.yaml",
        type=Path,
        metavar="FILE",
        help="write the default config (to config.yaml) and stop",
    )


def _cached(config: dict[str, Any]) -> str:
    """A config as a UTF-8 file. Snakemake opens it before the pipeline can, and knows no other."""
    import yaml

    text = yaml.safe_dump(config, sort_keys=False)
    copy = CACHE / f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.yaml"
    CACHE.mkdir(parents=True, exist_ok=True)
    write_text(copy, text)
    return str(copy.resolve())


def snakemake_arguments(given: list[str]) -> list[str]:
    from beambook.study.load import assigned, read_yaml

    study, given = config_for(given)
    words = [
        part
        for word in given
        for part in (
            word.split("=", 1)
            if word.startswith(("--configfile", "--config=", "--profile="))
            else [word]
        )
    ]
    result, flag = [], ""
    for word in words:
        shipped = ROOT / "profiles" / word
        if word.startswith("-"):
            flag = word
        elif flag in ("--configfile", "--configfiles"):
            word = _cached(read_yaml(Path(word)))
        elif flag in ("--config", "-C"):
            assigned([word])  # Snakemake would end on a mistake with a traceback
        elif flag == "--profile" and not Path(word).exists() and shipped.is_dir():
            word, flag = str(shipped), ""
        result.append(word)
    if study:  # below any config files of the user's
        if not any(word.startswith("--configfile") for word in result):
            result.append("--configfile")
        at = next(n for n, word in enumerate(result) if word.startswith("--configfile"))
        result.insert(at + 1, _cached(study))
    cores = [] if any(word.startswith(SETS_CORES) for word in words) else ["--cores", "all"]
    return [*cores, "--snakefile", str(ROOT / "Snakefile"), *result]


def execute(arguments: argparse.Namespace) -> int:
    if arguments.write_config:
        common.check_output(
            arguments.write_config, "--force" in arguments.snakemake, (".yaml", ".yml")
        )
        write_text(arguments.write_config, (ROOT / "config.yaml").read_text("utf-8"))
        print(f"wrote {arguments.write_config}")
        return 0
    line = [sys.executable, "-m", "snakemake", *snakemake_arguments(arguments.snakemake)]
    mark = (CACHE / f"bad-input-{uuid.uuid4().hex}").absolute()  # Snakemake exits 1 for any job
    status = supervised(line, {**os.environ, BAD_INPUT: str(mark)})
    if mark.exists():
        mark.unlink()
        return 2 if status == 1 else status
    return status
