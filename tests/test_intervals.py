"""Each kind of interval, by how often it holds a truth that is known."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import lstsq
from scipy.signal import lfilter

from beambook.replay import link
from beambook.replay.intervals import Sample, at_random, effective_count

RUNS = 300
MOST_MISSED = 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / RUNS)  # with the simulation's own error


def fading_db(normal):
    """Rayleigh fading has a long tail in dB, as real scores have."""
    return 10 * np.log10(-stats.norm.logsf(normal))


def fading_quantile(share):
    return 10 * np.log10(-np.log1p(-share))


def harvest(sample):
    """Above a threshold that one trigger in twenty passes."""
    return sample.mean_of_amounts(np.maximum(10 ** (sample.values / 10) - 3, 0))


KINDS = {
    "energy": (harvest, np.exp(-3)),
    "mean": (Sample.mean, -10 * np.euler_gamma / np.log(10)),
    "p10": (lambda sample: sample.quantile(0.1), fading_quantile(0.1)),
    "p5": (lambda sample: sample.quantile(0.05), fading_quantile(0.05)),
    "outage": (lambda sample: sample.share_below(fading_quantile(0.03)), 0.03),
    "success": (lambda sample: link.success(sample, fading_quantile(0.3)), 0.7),
    "least power": (lambda sample: link.least_power_dbm(sample, 7, 0.9), 7 - fading_quantile(0.1)),
}


def in_time(count, correlation, noise=0):
    shocks = np.random.default_rng(count).standard_normal((RUNS, count + 200))
    normal = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, 200:]
    white = np.random.default_rng(1).standard_normal(normal.shape)
    normal = np.sqrt(1 - noise) * normal + np.sqrt(noise) * white
    return [Sample(fading_db(each)) for each in normal]


def in_scenes(scenes, between):
    rng = np.random.default_rng(scenes)
    scene = np.arange(scenes).repeat(40)
    normal = np.sqrt(between) * rng.standard_normal((RUNS, scenes))[:, scene]
    normal += np.sqrt(1 - between) * rng.standard_normal(normal.shape)
    return [Sample(fading_db(each), scene=scene) for each in normal]


def drawn(count):
    normal = np.random.default_rng(count).standard_normal((RUNS, count))
    return [at_random(fading_db(each), None) for each in normal]


@pytest.mark.parametrize(
    "samples, is_ample",
    [
        (lambda: in_time(8, 0), False),
        (lambda: in_time(40, 0.5), False),
        (lambda: in_time(40, 0.9), False),
        (lambda: in_time(300, 0), True),
        (lambda: in_time(600, 0.5), True),
        (lambda: in_time(600, 0.9, noise=0.5), False),
        (lambda: in_time(600, 0.9), False),
        (lambda: in_scenes(3, 0.5), False),
        (lambda: in_scenes(10, 0.8), False),
        (lambda: in_scenes(20, 0.05), True),
        (lambda: drawn(100), True),
    ],
)
def test_intervals_cover_as_often_as_they_say(samples, is_ample):
    samples = samples()
    for name, (estimate, truth) in KINDS.items():
        value, low, high = np.transpose([estimate(each) for each in samples])
        assert np.array_equal(np.isnan(low), np.isnan(high))
        assert not ((value < low) | (high < value)).any(), name
        assert np.mean((truth < low) | (high < truth)) < MOST_MISSED, name
        if is_ample and (
            name != "energy" or len(samples[0].values) > 100
        ):  # so that withholding, or a vast interval, cannot pass for coverage
            assert np.mean(np.isnan(low)) < 0.05, name
            assert np.nanmedian(high - low) < 2.5 * (2 * 1.96 * value.std()), name


def test_independent_triggers_get_the_textbook_intervals():
    values = np.random.default_rng(0).permutation(100) ** 1.5
    sample = at_random(np.append(values, np.nan), None)
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert sample.mean() == pytest.approx((values.mean(), *student))
    for hits in (0, 7, 100):
        exact = stats.binomtest(hits, 100).proportion_ci()
        assert sample.share_below(hits**1.5 - 0.01) == pytest.approx((hits / 100, *exact))
    for share in (0.05, 0.1, 0.5, 0.9):
        ranks = stats.quantile_test(values, p=share).confidence_interval()
        assert sample.quantile(share) == pytest.approx((np.quantile(values, share), *ranks))


@pytest.mark.parametrize("share, needed", [(0.1, 36), (0.9, 36), (0.05, 72), (0.01, 368)])
def test_a_quantile_that_may_lie_beyond_all_scores_has_no_interval(share, needed):
    assert np.isnan(at_random(np.arange(needed - 1.0), None).quantile(share).low)
    assert not np.isnan(at_random(np.arange(needed + 0.0), None).quantile(share).low)


def test_scenes_are_the_units():
    values = np.random.default_rng(0).normal(size=(5, 30)) + np.arange(5)[:, None]
    scene = np.arange(5).repeat(30)
    student = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval()
    assert Sample(values.ravel(), scene=scene).mean()[1:] == pytest.approx(tuple(student))
    assert at_random(values.ravel(), scene * 1.0).mean()[1:] == pytest.approx(tuple(student))


def test_two_scenes_or_two_triggers_have_no_interval():
    values = np.random.default_rng(0).normal(size=2000)
    for sample in (Sample(values, scene=np.arange(2000) % 2), at_random(values[:2], None)):
        assert all(np.isnan(estimate(sample).low) for estimate, _ in KINDS.values())


def test_an_interval_stops_at_what_is_possible():
    sample = at_random(np.array([1.0, 2.0, 3.0]), None)
    assert sample.mean(least=0, most=3.5) == (2, 0, 3.5)
    assert sample.mean() == pytest.approx((2, 2 - 2.484, 2 + 2.484), abs=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_a_few_triggers_in_a_row_have_no_interval(count):
    sample = Sample(np.random.default_rng(0).normal(size=count))
    assert all(np.isnan(estimate(sample).low) for estimate, _ in KINDS.values())


def test_correlated_triggers_count_as_fewer():
    shocks = np.random.default_rng(0).standard_normal(40_000)
    assert effective_count(shocks) == pytest.approx(40_000, rel=0.15)
    assert effective_count(shocks, overlap=8) == 5000
    assert effective_count(lfilter([1], [1, -0.6], shocks)) == pytest.approx(10_000, rel=0.2)
    slow = lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], shocks)
    beneath_noise = slow + np.random.default_rng(1).standard_normal(40_000)
    assert effective_count(beneath_noise) == pytest.approx(40_000 / 20, rel=0.25)


def test_a_trend_counts_as_one_value_and_many_laps_as_all():
    noise = 0.1 * np.random.default_rng(0).standard_normal(100)
    assert effective_count(np.arange(100.0)) == effective_count(np.arange(100) + noise) == 1
    assert effective_count(np.sin(0.45 * np.arange(100)) + noise) == 100


@pytest.mark.parametrize("count, order", [(20, 2), (64, 4), (500, 7)])
def test_the_effective_count_is_that_of_the_manual(count, order):
    values = lfilter([1], [1, -0.4], np.random.default_rng(2).standard_normal(count))
    values = stats.zscore(values)
    earlier = np.column_stack([values[lag : count - order + lag] for lag in range(order)])
    coefficients, residual, *_ = lstsq(earlier, values[order:])
    innovation = residual / (count - 2 * order - 1)
    error = np.sqrt(innovation * np.linalg.inv(earlier.T @ earlier).sum())
    spectrum = innovation / (1 - max(coefficients.sum(), 0) - error) ** 2
    assert 1 < count / spectrum < count
    assert effective_count(3 * values + 5) == pytest.approx(count / spectrum)
    assert effective_count(np.ones(count)) == count


@pytest.mark.parametrize("scenes", [3, 12])
def test_a_share_over_scenes_is_korn_and_graubards(scenes):
    rng = np.random.default_rng(0)
    scene = np.arange(scenes).repeat(50)
    hits = rng.random(len(scene)) < np.linspace(0.2, 0.5, scenes)[scene]
    of_scenes = hits.reshape(scenes, 50).mean(axis=1)
    trials = 1 + hits.var() / stats.sem(of_scenes) ** 2
    trials *= (stats.t.ppf(0.975, len(scene) - 1) / stats.t.ppf(0.975, scenes - 1)) ** 2
    successes = hits.mean() * trials
    low = stats.beta.ppf(0.025, successes, trials - successes + 1)
    high = stats.beta.ppf(0.975, successes + 1, trials - successes)
    for values in (1.0 * hits, np.zeros(len(scene))):
        found = Sample(values, scene=scene).share(hits)
        assert found == pytest.approx((hits.mean(), low, high), rel=1e-9)


def test_one_scene_is_a_series_and_a_tie_is_not_below():
    values = np.random.default_rng(0).integers(5, size=200) * 1.0
    assert Sample(values, scene=np.zeros(200)).mean() == Sample(values).mean()
    assert Sample(values).share_below(2).value == np.mean(values <= 1)
    assert not np.isnan(at_random(np.arange(3.0), None).share_below(1).low)


def test_a_count_of_rare_events_gets_about_poissons_interval():
    values = np.zeros(100_000)
    values[:6] = 1e-15
    exact = np.array([6, stats.gamma.ppf(0.025, 6), stats.gamma.ppf(0.975, 7)]) * 1e-20
    assert at_random(values, None).mean_of_amounts(values) == pytest.approx(exact, rel=1e-3, abs=0)
    few = np.array([1.0, 2, 3, 6])
    shape = few.mean() ** 2 / stats.sem(few) ** 2
    low = stats.gamma.ppf(0.025, shape, scale=few.mean() / shape)
    assert at_random(few, None).mean_of_amounts(few).low == pytest.approx(low)
    assert not np.isnan(at_random(few[:3], None).mean_of_amounts(few[:3]).low)
    assert at_random(np.ones(50), None).mean_of_amounts(np.ones(50)).low == 1
    assert np.isnan(at_random(values[4:], None).mean_of_amounts(values[4:]).low)
