import cvxpy as cp
import numpy as np
import pytest

import beambook
import peers
from beambook.codebook.engines import conic, solvers
from helpers import noise, random_list, unit


@pytest.mark.parametrize(("count", "size"), [(5, 1), (6, 2), (70, 2)])
def test_agrees_with_the_algorithm_as_printed(count, size):
    channels, start = noise(count, count, 12), unit(noise(1, size, 12)).T
    with pytest.warns(beambook.BeambookWarning, match="cap of 3 iterations"):
        ours = beambook.design(channels, size, engine="conic", start=start, max_iterations=3)
    literal = peers.as_printed(channels, size, start, steps=3)
    assert ours.gain == pytest.approx(beambook.gains(channels, literal).min(), rel=2e-3)
    assert not ours.converged


@pytest.mark.parametrize("seed", range(4))
def test_every_step_rises_and_keeps_the_power(seed, monkeypatch):
    steps, iterate = [], conic._iterate

    def watched(problem, *arguments):
        result = iterate(problem, *arguments)
        steps.append((np.abs(problem.rows @ result[0]) ** 2).sum(1).min())
        assert np.linalg.norm(result[0], axis=0).max() <= 1 + 1e-6
        return result

    monkeypatch.setattr(conic, "_iterate", watched)
    result = beambook.design(random_list(seed), 2, power=3, engine="conic", start="random")
    assert len(steps) > 1
    assert np.diff(steps).min() > -1e-6
    assert result.history[-1] == pytest.approx(result.gain)
    assert np.linalg.norm(result.codebook, axis=0).max() ** 2 <= 3 * (1 + 1e-9)


def test_from_the_fast_solution_it_ends_at_once():
    assert len(beambook.design(random_list(0), 2, engine="conic", start="fast").history) <= 3


def test_a_solver_failure_is_reported(monkeypatch):
    def broken(*_, **__):
        raise cp.SolverError("numerical trouble")

    monkeypatch.setattr(cp.Problem, "solve", broken)
    with pytest.warns(beambook.BeambookWarning, match="numerical trouble"):
        assert not beambook.design(random_list(1), engine="conic").converged


@pytest.fixture
def licence(monkeypatch):
    def set_obstacle(obstacle):
        monkeypatch.setattr(solvers, "mosek_obstacle", lambda: obstacle)
        solvers.choose_solver.cache_clear()

    yield set_obstacle
    solvers.choose_solver.cache_clear()


def test_without_a_licence(licence):
    licence("no MOSEK licence is available")
    assert beambook.design(np.eye(2), engine="conic").solver == "CLARABEL"
    with pytest.raises(ValueError, match="no MOSEK licence"):
        beambook.design(np.eye(2), engine="conic", solver="MOSEK")


def test_a_licence_that_goes_away_falls_back(licence, monkeypatch):
    licence(None)
    assert solvers.choose_solver("auto") == "MOSEK"
    solve = cp.Problem.solve

    def unlicensed(self, solver, **options):
        if solver == "MOSEK":
            raise RuntimeError("rescode.err_missing_license_file(1008)")
        return solve(self, solver=solver, **options)

    monkeypatch.setattr(cp.Problem, "solve", unlicensed)
    monkeypatch.setattr(conic, "mosek_obstacle", lambda: "gone")
    result = beambook.design(np.eye(2), engine="conic")
    assert (result.solver, result.converged) == ("CLARABEL", True)
