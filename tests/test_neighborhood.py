import tracemalloc

import numpy as np
import pytest

import beambook
from helpers import noise, unit


@pytest.mark.parametrize("seed", range(20))
def test_against_a_slow_reference(seed):
    rng, database, query = np.random.default_rng(seed), noise(seed, 60, 4), noise(seed + 99, 4)
    k, top, segment = (
        int(rng.integers(6)),
        int(rng.integers(1, 70)),
        np.sort(rng.integers(4, size=60)),
    )
    close = np.array([abs(np.vdot(query, h)) ** 2 / np.vdot(h, h).real for h in database])
    close /= np.vdot(query, query).real
    assert beambook.closeness(database, query) == pytest.approx(close)
    prepared = beambook.Database(database, segment=segment)
    for rule, matches in (
        ({"top": top}, np.argsort(-close)[:top]),
        ({"threshold": 0.4}, np.flatnonzero(close > 0.4)),
        ({"threshold": 0.6, "squared": False}, np.flatnonzero(close > 0.36)),
    ):
        expected = [
            i
            for i in range(60)
            if any(abs(i - m) <= k and segment[i] == segment[m] for m in matches)
        ]
        assert beambook.neighborhood(prepared, query, k=k, **rule).tolist() == expected


def test_a_gap_in_time_cuts_the_window():
    database = beambook.Database(np.eye(8), time=[0, 1, 2, 3, 100, 101, 102, 103])
    assert beambook.neighborhood(database, np.eye(8)[3], k=2, top=1).tolist() == [1, 2, 3]


def test_the_best_match_stands_in_when_none_passes():
    with pytest.warns(beambook.BeambookWarning, match="best match"):
        assert beambook.neighborhood(np.eye(3), [1, 2, 1], k=0, threshold=0.99).tolist() == [1]


def test_batches_on_a_memory_map_take_no_copy(tmp_path):
    np.save(tmp_path / "rows.npy", noise(0, 40_000, 64).astype("c8"))
    rows = np.load(tmp_path / "rows.npy", mmap_mode="r")
    database = beambook.Database(rows)
    tracemalloc.start()
    found = beambook.neighborhood(database, unit(rows[[7, 39_999]]), k=1, top=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [each.tolist() for each in found] == [[6, 7, 8], [39_998, 39_999]]
    assert peak < rows.nbytes / 8


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ([1, 0], {}, "2 antennas"),
        ([0, 0, 0], {}, "all zero"),
        ([1, 0, 0], {"top": 1, "threshold": 0.5}, "not both"),
        ([1, 0, 0], {"k": -1}, "k must"),
        ([1, 0, 0], {"threshold": 40}, "between 0 and 1"),
    ],
)
def test_bad_input(query, options, message):
    with pytest.raises(ValueError, match=message):
        beambook.neighborhood(np.eye(3), query, **options)
