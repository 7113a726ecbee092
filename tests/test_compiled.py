"""The solvers' compiled loops against their NumPy twins in reference.py."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from beambook.codebook.engines._ascent import SoftMinimum
from beambook.codebook.engines._newton import Newton

import reference
from beambook.codebook.engines.ascent import Expectation, Interference, SmoothGain
from beambook.codebook.hardware.limits import Limits
from beambook.codebook.problem import Problem
from helpers import noise

ENTRIES, ANTENNAS = 6, 4
FUTURES = Expectation(np.triu(np.ones((3, ENTRIES))), np.array([0.5, 0.3, 0.2]), 0.05)
PAIRS, RADII = np.eye(2).repeat(2, axis=0), np.array([0.6, 0.8])
VARIANTS = {
    "sum": {},
    "best": {"objective": "best"},
    "futures": {"expectation": FUTURES},
    "caps": {"limits": Limits(PAIRS, RADII, exact=False, shared=False)},
    "shared caps": {"limits": Limits(PAIRS, RADII, exact=False, shared=True)},
    "exact": {"limits": Limits(PAIRS, RADII, exact=True, shared=False)},
    "sinr": {
        "interference": Interference(np.arange(ENTRIES, dtype=np.intc) % 2, 2, np.arange(1.0, 5))
    },
}


def problem(seed, width):
    return Problem(noise(seed, ENTRIES, width, ANTENNAS), np.linspace(0.5, 1, ENTRIES))


@pytest.mark.parametrize("sharpness", [1, 7, 250])
def test_the_soft_minimum(sharpness):
    gains = np.random.default_rng(0).uniform(0.5, 1, (5, ENTRIES))
    np.testing.assert_allclose(
        SoftMinimum(*FUTURES).values(gains, sharpness),
        reference.soft_minimum(gains, *FUTURES, sharpness),
    )


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_ascent_has_the_twins_value_and_slope_and_reaches_a_peak(variant, width):
    smooth = SmoothGain(problem(0, width), **VARIANTS[variant])
    start, step = noise(1, 2, ANTENNAS), 1e-6 * noise(2, 2, ANTENNAS)

    def twin(point):
        return reference.smooth_gain(smooth, point, 5)

    found = smooth.evaluate(start[None], 5)
    assert found.values[0] == pytest.approx(twin(start), abs=1e-5)
    slope = 2 * np.vdot(found.gradients[0], step).real
    assert slope == pytest.approx(twin(start + step) - twin(start - step), rel=1e-3)
    peak = smooth.rise(start[None], 5, 1000, 1e-7)[0]
    assert twin(peak) > twin(start) and twin(peak) >= reference.ascend(smooth, peak, 5) - 0.003


@pytest.mark.parametrize("size", [1, 3, 4])
@pytest.mark.parametrize("antennas", [5, 70])
def test_short_and_long_rows_give_the_twins_value_slope_and_pull(antennas, size):
    entries = noise(0, ENTRIES, 2, antennas)
    smooth = SmoothGain(Problem(entries, np.ones(ENTRIES)))
    start, step = noise(1, size, antennas), 1e-6 * noise(2, size, antennas)
    found = smooth.evaluate(start[None], 5)
    above, at, below = (reference.smooth_gain(smooth, start + n * step, 5) for n in (1, 0, -1))
    assert found.values[0] == pytest.approx(at, abs=1e-5)
    assert 2 * np.vdot(found.gradients[0], step).real == pytest.approx(above - below, rel=1e-3)

    chance, received = np.linspace(0.1, 0.3, ENTRIES), entries @ start.T
    gains = (np.abs(received) ** 2).sum(axis=(1, 2))
    pull = chance / (gains + gains.mean())
    pulled = np.einsum("k,krb,krm->bm", pull, received, entries.conj())
    assert smooth.pull(start, chance) == pull.argmax()
    np.testing.assert_allclose(start, pulled / np.linalg.norm(pulled), atol=1e-5)


@pytest.mark.parametrize(("width", "size"), [(1, 1), (1, 2), (2, 1), (3, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_newton_steps_reach_the_twins_optimum_and_prove_their_bound(seed, width, size):
    given = problem(seed, width)
    entries, need = given.entries, given.need
    search = Newton(entries, need, size, 1e-5)
    beams, gain, weights, bound, ended = search.run(noise(9, size, ANTENNAS), False, 400)
    each = reference.energy(entries @ beams.T).sum(axis=1) / need
    assert ended and gain == pytest.approx(each.min() / np.linalg.norm(beams) ** 2)
    assert gain <= bound == pytest.approx(reference.bound(entries, weights / need))
    assert gain >= 0.999 * reference.newton(entries, need, beams, steps=60)


def test_arrays_that_do_not_fit_are_refused():
    given = problem(0, 1)
    for call in (
        lambda: SmoothGain(given).evaluate(noise(0, 1, 2, ANTENNAS + 1), 1),
        lambda: SoftMinimum(*FUTURES).values(np.ones((1, ENTRIES + 1)), 1),
        lambda: Newton(given.entries, given.need[1:], 1, 1e-3),
        lambda: Newton(given.entries, given.need, 1, 1e-3).run(noise(0, 2, ANTENNAS), False, 9),
    ):
        with pytest.raises(ValueError):
            call()


def test_ctrl_c_stops_a_loop():
    code = """if True:
        import signal
        import numpy as np
        from beambook.codebook.engines.ascent import SmoothGain
        from beambook.codebook.problem import Problem
        rows = np.random.default_rng(0).normal(size=(500, 1, 50))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        SmoothGain(Problem(rows, np.ones(500))).rise(rows, 10, 2**30, -np.inf)
    """
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert ended.returncode == -signal.SIGINT and b"KeyboardInterrupt" in ended.stderr
