"""Replay a recording, and score each method on the channels that came next.

examples:
  beambook evaluate walk.npy --horizon 10 --size 2
  beambook evaluate sweeps.nc --select run=EXP005 --horizon 3 -o scores.csv
  beambook evaluate site.nc --horizon 1 --sensitivity-dbm -20 --reliability 0.9
  beambook evaluate capture.csv --subcarrier all --snr-db 15
"""

import argparse
import sys

from beambook.commands import common, flags
from beambook.options import groups, picked
from beambook.replay.names import BLIND, FOR_POWERS, FOR_SEVERAL, USUAL
from beambook.rounding import percent

SUFFIXES = (".nc", ".csv", ".tex", ".md")
REPLAY = groups.WindowOptions, groups.TriggerOptions, groups.ReplayOptions, groups.MatchOptions
COLUMNS = (
    "mean_db p10_db p5_db outage lead_db mean_dbm p10_dbm best_share within_1_db_share rank "
    "ms_per_call training_s"
)
LINK = "success least_power_dbm success_in_cycle channel_uses energy_j"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_reading(parser)
    common.add_output(
        parser, "write every trigger's score as .nc or .csv, or a table as .tex or .md"
    )
    common.add_plot(parser, "the distribution of each method's gain")
    common.add_problem(parser)
    add_replay(parser)
    flags.add(parser, "the machine", groups.CoreOptions)


def add_replay(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    title = f"the replay, by default of {', '.join(USUAL)} over {groups.DEFAULT_HORIZON} snapshots"
    flags.add(parser, title, *REPLAY, groups.CalibrationOptions, without=without)


def execute(arguments: argparse.Namespace) -> int:
    common.check_output(arguments.output, arguments.force, SUFFIXES, *common.files(arguments))
    common.check_output(arguments.plot, arguments.force, common.IMAGES, *common.files(arguments))
    from beambook.io import store
    from beambook.io.tables import write_csv
    from beambook.replay.evaluation import evaluate
    from beambook.replay.statistics import summary
    from beambook.replay.table import table, write_table
    from beambook.stages.grids import as_table

    record = common.read(arguments)
    settings = flags.chosen(arguments, *REPLAY) | common.problem_options(arguments, record)
    settings |= flags.given(arguments, groups.DeviceOptions)
    usual = FOR_POWERS if "power" in record else FOR_SEVERAL if "snr_db" in settings else USUAL
    blind = () if settings["sensitivity_dbm"] is None else BLIND
    settings["methods"] = settings["methods"] or [*blind, *usual]
    settings["calibrated"] = getattr(arguments, "calibrated", bool(record.attrs.get("calibrated")))
    if settings["horizon"] is None and settings["horizon_s"] is None:
        settings["horizon"] = groups.DEFAULT_HORIZON
    cores = flags.given(arguments, groups.CoreOptions)
    result = evaluate(record, progress=sys.stderr.isatty(), **cores, **settings)
    result["row"] = ("query", record["row"].values[result["row"].values])
    if arguments.output and arguments.output.suffix.lower() == ".nc":
        store.write(result, arguments.output, settings | {"source": record.attrs["source"]})
    elif arguments.output and arguments.output.suffix.lower() != ".csv":
        write_table(arguments.output, table(result))
    elif arguments.output:
        write_csv(arguments.output, as_table(result.assign_attrs(axes="")))
    if arguments.plot:
        from beambook.figures.replay import distribution_figure

        common.plot(arguments.plot, lambda: distribution_figure(result))
    count, fallbacks = result.sizes["query"], int(result["planner_fallback"].sum())
    if arguments.json:
        about = picked(settings, groups.SizeOptions, groups.WindowOptions)
        methods = summary(result).set_index("method").to_dict("index")
        common.print_json(
            about | {"triggers": count, "planner_fallbacks": fallbacks, "methods": methods}
        )
        return 0
    horizon = (
        f"{settings['horizon']} snapshots"
        if settings["horizon"]
        else f"{settings['horizon_s']:g} s"
    )
    quantity, served = result.attrs["quantity"], f"with {settings['size']} beams"
    if "device" in record:
        served = f"of {len(set(record['device'].values))} devices at once"
    delay, delay_s = settings["delay"], settings["delay_s"]
    if delay or delay_s:
        horizon += f" after {delay or f'{delay_s:g} s'}"
    print(f"Worst {quantity} over the next {horizon} {served}; {count} triggers, 95% intervals.\n")
    rows = table(result).rename_axis(None)
    columns, outcomes = ([n for n in each.split() if n in rows] for each in (COLUMNS, LINK))
    print(rows.cells(columns).to_string())
    print(f"\nAn outage is a {quantity} below {float(result['outage_level_db']):.2f} dB.")
    if (unseen := rows["outage_high"][rows["outage"] == 0]).any():
        print(
            "Seeing none does not prove it rare: so few independent triggers allow a rate of up "
            f"to {percent(unseen.max())}%."
        )
    if outcomes:
        print(f"\nAt {settings.get('power', 1):g} W per beam:\n{rows.cells(outcomes).to_string()}")
    if "success" in result:
        print(
            f"\nA success is {settings['sensitivity_dbm']:g} dBm over the whole window. The least "
            f"power gives that at {100 * settings['reliability']:g}% of the triggers."
        )
    if "sounded" in result:
        seen = percent(float(result["sounded"].mean()))
        print(f"Gains are against the best beam. The methods saw {seen}% of the beam powers.")
    if result.attrs["no_interval"]:
        print(f"There are {result.attrs['no_interval']}.")
    if fallbacks:
        print(f"At {fallbacks} triggers the planner found the place new or the history short.")
    return 0
