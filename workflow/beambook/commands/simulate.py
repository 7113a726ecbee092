"""Write a record from the room model.

examples:
  beambook simulate -o walk.nc
  beambook simulate warehouse --seed 3 --set snapshots=2000 width_m=1 junk_share=0.03 -o aisles.nc
"""

import argparse

import beambook
from beambook.checks import in_words, layout_of
from beambook.commands import common
from beambook.errors import InputError

SUFFIXES = (".nc", ".npz")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        nargs="?",
        default="circle",
        help="circle (default), zigzag, warehouse, short_circle or distributed",
    )
    add(
        "--seed",
        type=int,
        default=0,
        help="of the scatterers, the route and the noise (default: 0)",
    )
    add(
        "--set",
        type=common.assignment,
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="keys of the config, by the end of their path",
    )
    common.add_output(parser, "write the record as .nc, or its estimates alone as .npz")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.output is None:
        raise InputError("name the file to write, as in -o walk.nc")
    common.check_output(arguments.output, arguments.force, SUFFIXES)
    import yaml

    from beambook.io import store
    from beambook.io.codebooks import WRITERS

    try:
        settings = {"seed": arguments.seed} | {k: yaml.safe_load(v) for k, v in arguments.set}
    except yaml.YAMLError as error:
        raise InputError(f"--set has a value that is not YAML: {error}") from error
    record = beambook.simulate(arguments.scenario, **settings)
    settings["scenario"] = arguments.scenario
    if arguments.output.suffix.lower() == ".nc":
        store.write(record.drop_attrs(deep=False), arguments.output, settings)
    else:
        arrays = {
            name: record[name].values
            for name in ("channel", "time", "position", "segment", "frequency", "device")
            if name in record
        }
        WRITERS[".npz"](arguments.output, arrays, settings)
    channels = record["channel"].values
    print(f"wrote {arguments.output}: {len(channels)} snapshots of {in_words(layout_of(channels))}")
    return 0
