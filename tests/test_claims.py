"""The verdicts on made-up scores, whose truth is known."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from beambook.stages.claims import MEETS, Claim, Differences, as_html, claims, claims_page

METHODS = ["mms", "ebf", "mrt"]
MATCH = "MMS with 2 beams matches EBF with 4"
SPREAD = np.tile([-1.0, 1.0], 15)  # the mean of these has the interval +-0.38
PLACE = np.random.default_rng(0).normal(0, 10, 30)  # all gains share it, so pairing takes it out


def sweep(axis, values, gain_db):
    """`gain_db` is a function of the axis' value and the method."""
    gains = [[gain_db(value, method) + PLACE for method in METHODS] for value in values]
    coords = {axis: values, "method": METHODS, "query": range(30)}
    return xr.Dataset({"gain_db": (list(coords), gains)}, coords).assign(neighborhood_size=1)


def judged(**scores):
    found = claims(scores, {key: key for key in scores})
    return {each.words: each for each in found if each.source != "-"}


def verdicts(**scores):
    return {words: each.verdict().strip("*") for words, each in judged(**scores).items()}


@pytest.mark.parametrize(
    "lead_db, verdict",
    [
        (3, "holds"),
        (-0.1, "holds"),
        (-0.15, "inconclusive"),
        (-0.85, "inconclusive"),
        (-0.9, "fails"),
    ],
)
def test_a_match_is_judged_by_its_paired_interval(lead_db, verdict):
    def gain_db(size, method):
        return {(2, "mms"): lead_db + SPREAD, (4, "ebf"): 0}.get((size, method), -50)

    claim = judged(size=sweep("codebook_size", [1, 2, 3, 4, 5], gain_db))[MATCH]
    low, high = stats.ttest_1samp(lead_db + SPREAD, 0).confidence_interval()
    agreeing = np.sum(lead_db + SPREAD >= -0.5)
    assert claim.row().replace("*", "") == (
        f"| {MATCH} | size | lead: {lead_db:.2f} [{low:.2f}, {high:.2f}] dB | {verdict} | "
        f"{agreeing / 30:.0%} ({agreeing} of 30) |"
    )


@pytest.mark.parametrize("sign, verdict", [(1, "holds"), (0, "fails"), (-1, "fails")])
def test_each_claim_has_the_sign_of_its_words(sign, verdict):
    standing = {"mms": 9, "ebf": 1, "mrt": 0}
    for key, axis, values, slope in (
        ("neighbors", "top", [5, 1, 2], -1),
        ("threshold", "threshold", [0.2, 0.6, 0.4], 1),
        ("size", "codebook_size", [1, 2, 3, 4, 5], 1),
    ):
        scores = sweep(axis, values, lambda x, m, slope=slope: sign * (standing[m] + slope * x))
        found = verdicts(**{key: scores})
        found.pop(MATCH, None)
        assert len(found) == (3 if key == "size" else 5) and {*found.values()} == {verdict}


def test_each_claim_is_about_the_methods_and_sizes_that_it_names():
    def gain_db(size, method):
        return {"mms": 100, "ebf": 20, "mrt": 3}[method] * size

    found = judged(size=sweep("codebook_size", [1, 2, 3, 4, 5], gain_db))
    leads = [each.weakest().value for each in found.values()]
    assert leads == pytest.approx([100 - 20, 100 - 3, 200 - 80, 100 - 15])
    found = judged(single=sweep("codebook_size", [1, 2], gain_db))
    assert [each.weakest().value for each in found.values()] == pytest.approx([97, 194, 17, 34])
    found = judged(neighbors=sweep("top", [1, 2], lambda top, _: -3 * top))
    assert found["The gain of MRT falls with more neighbors"].row().endswith("100% (30 of 30) |")
    assert found["The gain of MRT falls with more neighbors"].weakest().value == pytest.approx(3)
    assert found["MMS beats MRT"].row().endswith("**fails** | 100% (30 of 30) |")  # all are ties
    slopes = {"mms": 1, "ebf": 2, "mrt": 3}
    found = judged(threshold=sweep("threshold", [1, 2], lambda x, method: slopes[method] * x))
    for method, slope in slopes.items():
        claim = found[f"The gain of {method.upper()} rises with the threshold"]
        assert claim.weakest().value == pytest.approx(slope)


@pytest.mark.parametrize(
    "lead_db, verdict", [(-1, "fails"), (0.1, "holds"), (0.2, "inconclusive"), (1, "fails")]
)
def test_to_meet_is_to_be_near_on_either_side(lead_db, verdict):
    scores = sweep(
        "codebook_size", [1, 2], lambda _, method: (method != "mrt") * (lead_db + SPREAD)
    )
    assert {*verdicts(single=scores).values()} == {verdict}
    assert {*verdicts(single=scores.assign(neighborhood_size=2)).values()} == {"not tested"}


@pytest.mark.parametrize(
    "leads_db, verdict, weakest",
    [([5, 0.4], "holds", 0.4), ([0.3, 5], "inconclusive", 0.3), ([-0.3, -0.4, 5], "fails", -0.4)],
)
def test_the_weakest_setting_decides(leads_db, verdict, weakest):
    def gain_db(top, method):
        return (method == "mms") * (leads_db[top] + SPREAD * (4 if leads_db[top] == -0.3 else 1))

    claim = judged(neighbors=sweep("top", range(len(leads_db)), gain_db))["MMS beats EBF"]
    assert claim.verdict().strip("*") == verdict
    assert claim.weakest().value == pytest.approx(weakest)
    assert f"weakest of {len(leads_db)} settings" in claim.row()


def test_few_triggers_or_few_scenes_settle_nothing():
    lead_db = 2 + np.repeat([-1, 0, 1], 10)
    scores = sweep("top", [1], lambda _, method: (method == "mms") * lead_db)
    assert verdicts(neighbors=scores)["MMS beats EBF"] == "holds"
    scenes = scores.assign(scene=(("top", "query"), [np.arange(30) // 10]))
    assert verdicts(neighbors=scenes)["MMS beats EBF"] == "inconclusive"
    shuffled = np.random.default_rng(0).permutation(30)
    rows = scores.isel(query=shuffled).assign(trigger_row=("query", shuffled))
    assert verdicts(neighbors=rows)["MMS beats EBF"] == "inconclusive"
    claim = judged(neighbors=scores.isel(query=[0]))["MMS beats EBF"]
    assert claim.verdict() == "inconclusive" and "too few independent samples" in claim.row()


def test_the_page_says_how_near_algorithm_1_gets_and_how_soon():
    gain_db = [[-9, -3, 0.8, 0.99], [-9, 1.7, 1.98, np.nan], [-9, -5, -1, 2.97]]
    variables = {"gain_db": (("query", "iteration"), gain_db), "bound_db": ("query", [1, 2, 3])}
    trace = xr.Dataset(variables, attrs={"start": "random"})
    page = claims_page({"convergence": trace}, {"convergence": "<trace>"})
    assert "| lead: -0.02 [-0.04, 0.0048] dB | holds | 100% (3 of 3) |" in page
    assert "stops after 3 iterations in the median (2 to 3), at most 0.03 dB below" in page
    assert "3 of 3 runs come within 0.5 dB of it, after 2 iterations in the median (1 to 3)" in page
    assert "&lt;trace&gt;" in as_html(page)
    assert {*verdicts(convergence=trace.assign_attrs(start="fast")).values()} == {"not tested"}


def test_the_weakest_interval_is_the_one_nearest_to_an_end_or_one_that_is_missing():
    for means, weakest in (([0.1, -0.3], -0.3), ([-0.1, 0.3], 0.3)):
        differences = Differences(np.add.outer(means, SPREAD / 10), None)
        assert Claim("", "", "", MEETS, differences).weakest().value == pytest.approx(weakest)
    lone = np.append(0.2, np.full(29, np.nan))
    claim = Claim("", "", "", MEETS, Differences(np.array([SPREAD / 10, lone]), None))
    assert claim.verdict() == "inconclusive"


def test_a_grid_without_a_size_leaves_its_claim_untested_and_the_page_counts_the_designs():
    scores = sweep("codebook_size", [1, 2], lambda *_: 0)
    counts = {"converged": [1, 1, 0], "fallback": [1, 1, 0], "iterations": [1, 5, 7]}
    scores = scores.isel(query=[0, 1, 2]).assign({n: ("query", v) for n, v in counts.items()})
    page = claims_page({"size": scores.assign(solver=("query", ["A", "", "A"]))}, {"size": "six"})
    assert f"| {MATCH} | six | not in this run's grid | not tested | - |" in page
    note = (
        "six: 3 designs, 1 not converged, 2 on the best match alone; solver A. Algorithm 1 ended "
        "after one iteration in 1 of them."
    )
    assert f"- {note}" in page and f"<li>{note}" in as_html(page)
    assert as_html(page).count("<tr>") == 20 and "<th>verdict</th>" in as_html(page)
