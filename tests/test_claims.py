import numpy as np
import xarray as xr

from beambook.stages.claims import verdicts


def test_a_claim_is_judged_on_the_mean_and_per_trigger():
    gain = np.zeros((5, 4, 3))
    gain[0, :, 0], gain[1, :, 0], gain[3, :, 1] = [4, 4, 4, -1], 1, 2
    coords = {"codebook_size": [1, 2, 3, 4, 5], "query": range(4), "method": ["mms", "ebf", "mrt"]}
    scores = xr.Dataset({"gain_db": (list(coords), gain)}, coords)
    rows = {each.claim: each.row() for each in verdicts({"size": scores}, {"size": "six"})}
    assert rows["MMS with 1 beam beats MRT with 5"].endswith("2.75 dB | holds | 75% (3 of 4) |")
    assert rows["MMS with 2 beams matches EBF with 4"].endswith(
        "-1.00 dB | **fails** | 0% (0 of 4) |"
    )
    assert "not tested" in rows["The gain of MMS rises with the threshold"]
