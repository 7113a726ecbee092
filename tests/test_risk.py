"""Equations (11) and (12) of docs/planner.md, on made-up backtests and against a slow replay."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import beambook
from beambook.planner import risk
from beambook.planner.ledger import within
from beambook.planner.task import Evidence
from helpers import db, route

CHANNELS = route()["channel"].values
PHI = (5**0.5 - 1) / 2


def chosen(rows=900, **options):
    planner = beambook.Planner(2, **{"horizon": 4} | options)
    planner.extend(CHANNELS[:rows], time=0.5 * np.arange(rows))
    return planner._choose(None)


def risk_with(errors_db, odds=1, choice=None, **more):
    """`odds` of the backtests' least misfits, over that of the plan. Both figures are less f."""
    choice = choice or chosen()
    odds = np.broadcast_to(odds, len(errors_db)) * risk.odds(choice.futures.least_misfit)
    evidence = Evidence(np.array(errors_db, float), odds / (1 + odds), unheard=0, measured=1)
    task = choice.ledger.task
    ledger = SimpleNamespace(task=task, horizon=choice.ledger.horizon, evidence=lambda _: evidence)
    found = replace(choice, ledger=ledger).risk(**more)
    foreseen_db = task.foreseen_db(choice.futures, choice.beams)
    return found["expected_db"] - foreseen_db, found["low_db"] - foreseen_db, found["status"]


def test_the_forecast_is_the_mean_of_each_futures_worst_gain():
    choice = chosen()
    futures = choice.futures
    gains = beambook.gains(futures.channels, choice.beams.conj()) + 0.38 / 32
    worst_db = [db(gains[futures.future == each].min()) for each in range(len(futures.chance))]
    found = choice.ledger.task.foreseen_db(futures, choice.beams)
    assert found == pytest.approx(futures.chance @ worst_db, abs=1e-3)


@pytest.mark.parametrize("count, low", [(9, -9), (14, -13.5), (19, -18), (29, -27)])
def test_low_db_is_the_conformal_tenth_percentile(count, low):
    errors_db = -np.random.default_rng(0).permutation(count) - 1
    expected, found, status = risk_with(errors_db)
    assert (expected, found) == pytest.approx((errors_db.mean(), low)) and "may be" not in status
    assert risk_with(errors_db, power_db=7)[:2] == pytest.approx((expected + 7, low + 7))


@pytest.mark.parametrize("count", [0, 1, 8])
def test_with_under_nine_backtests_low_db_is_a_blind_beams(count):
    choice = chosen()
    foreseen_db = choice.ledger.task.foreseen_db(choice.futures, choice.beams)
    expected, low, status = risk_with([-2] * count, choice=choice)
    assert (expected, low + foreseen_db) == pytest.approx((-2 * (count > 0), db(0.1 / 32 / 4)))
    assert risk.UNCALIBRATED in status


def test_only_backtests_that_fitted_alike_count_if_there_are_nine():
    odds = [0.34] * 5 + [2.9] * 4 + [0.32] * 3 + [3.1] * 3
    expected, low, status = risk_with([-1] * 9 + [-6] * 6, odds)
    assert (expected, low) == pytest.approx((-1, -1)) and risk.UNLIKE not in status
    expected, low, status = risk_with([-1] * 8 + [-6] * 6, odds[1:])
    assert (expected, low) == pytest.approx((-44 / 14, -6)) and risk.UNLIKE in status


def test_neither_figure_passes_perfect_beams():
    choice = chosen()
    most = db(2) - choice.ledger.task.foreseen_db(choice.futures, choice.beams)
    assert risk_with([50] * 9, choice=choice)[:2] == pytest.approx((most, most))


@pytest.mark.parametrize("window", [{}, {"horizon": None, "horizon_s": 6.0}])
def test_the_ledger_has_the_delays_of_its_equation(window):
    choice = chosen(1500, **window)
    horizon = choice.moment.horizon
    backtests = choice.ledger._latest(choice.moment.past, 300)
    step = horizon // 4
    ends = [
        row for row in range(1497, 0, -1) if int(row / step + PHI) > int((row - 1) / step + PHI)
    ]
    wanted = []
    for last in ends[:300]:
        delay = int(1024 ** (int(last / step + PHI) * PHI % 1) ** 2) - 1
        if last - horizon - delay >= 0:
            wanted.append((last - horizon - delay, last - horizon + 1, last, delay, horizon, 0.5))
    assert backtests == wanted


@pytest.mark.parametrize("delay", [0, 9])
def test_a_backtest_is_a_plan_on_the_rows_before_it(delay):
    choice = chosen(delay=delay)
    evidence = choice.ledger.evidence(choice.moment)
    latest = choice.ledger._latest(choice.moment.past, 300)
    near = [each for each in latest if (delay + 4) / 2 <= each.delay + 4 <= 2 * (delay + 4)]
    near.sort(key=lambda each: abs(np.log((1 + each.delay) / (1 + delay))))
    assert len(evidence.errors_db) == 30 and {*choice.ledger.scores} == {b.last for b in near[:30]}
    for at in (0, 29):
        backtest = near[at]
        earlier = chosen(backtest.origin + 1, delay=backtest.delay)
        got = beambook.gains(CHANNELS[backtest.first : backtest.last + 1], earlier.beams.conj())
        foreseen_db = earlier.ledger.task.foreseen_db(earlier.futures, earlier.beams)
        assert evidence.errors_db[at] == pytest.approx(db(got.min()) - foreseen_db, abs=0.01)
        assert evidence.least_misfits[at] == pytest.approx(earlier.futures.least_misfit, abs=1e-4)


def test_a_backtest_needs_most_of_its_window_and_no_break():
    rows = np.flatnonzero(np.arange(1200) % 40 < 25)
    planner = beambook.Planner(horizon=4)
    planner.extend(CHANNELS[rows[:400]], time=rows[:400], segment=[0] * 390 + [1] * 10)
    choice = planner._choose(None)
    backtests = choice.ledger._latest(choice.moment.past, 300)
    assert {each.last - each.first + 1 for each in backtests} == {3, 4}
    assert all((each.origin < 390) == (each.last < 390) for each in backtests)
    for each in backtests:
        assert each.delay == rows[each.last] - rows[each.origin] - 4


def test_a_full_planner_keeps_the_backtests_that_it_has_rows_for():
    def scored(rows, **options):
        ledger = (choice := chosen(rows, **options)).ledger
        evidence = ledger.evidence(choice.moment)
        return ledger._latest(choice.moment.past, 300), evidence

    whole, _ = scored(900)
    kept, evidence = scored(900, capacity=500)
    assert kept == [each for each in whole if each.origin >= 400]
    backtest = next(each for each in kept if each.delay == 0)
    planner = beambook.Planner(2, horizon=4)
    planner.extend(CHANNELS[400 : backtest.origin + 1])
    earlier = planner._choose(None)
    got = beambook.gains(CHANNELS[backtest.first : backtest.last + 1], earlier.beams.conj())
    foreseen_db = earlier.ledger.task.foreseen_db(earlier.futures, earlier.beams)
    assert evidence.errors_db[0] == pytest.approx(db(got.min()) - foreseen_db, abs=0.01)


def test_no_backtest_counts_from_one_side_alone_or_at_another_tick():
    assert len((late := chosen(1500, delay=1100)).ledger.evidence(late.moment).errors_db) == 0
    planner = beambook.Planner(horizon=4)
    planner.extend(CHANNELS[:900], time=np.cumsum([1.0] * 860 + [0.1] * 40))
    choice = planner._choose(None)
    assert len(choice.ledger.evidence(choice.moment).errors_db) == 30
    choice.moment.tick = 0.3
    assert len(choice.ledger.evidence(choice.moment).errors_db) == 0


def test_the_evidence_knows_how_much_was_measured():
    planner = beambook.Planner(horizon=4)
    planner.extend(CHANNELS[:400] * (np.arange(32) >= 8))
    choice = planner._choose(None)
    assert choice.ledger.evidence(choice.moment).measured == 0.75


def test_the_ledger_reaches_back_to_the_first_row_at_the_tick_of_its_time():
    time = np.cumsum(1 + np.arange(60) / 500)
    planner = beambook.Planner(horizon=1)
    planner.extend(CHANNELS[:60], time=time)
    choice = planner._choose(None)
    backtests = choice.ledger._latest(choice.moment.past, 300)
    assert min(each.origin for each in backtests) == 0 and len(choice.ledger.listed) == 57
    for each in backtests:
        assert each.tick == pytest.approx(np.diff(time[: each.last + 1]).mean())


def test_a_factor_includes_its_ends():
    assert within(2, np.array([1.9, 2, 8, 8.1]), 4).tolist() == [False, True, True, False]
