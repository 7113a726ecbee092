"""How much of the estimates' power may be noise: equation (13) of docs/planner.md."""

import numpy as np

from beambook.planner.past import UNSETTLED, Past
from beambook.record.timeline import RECENT

RUNS = 5  # of consecutive rows, spread over the recent ones
LONGEST_RUN = 24


def _unpredictable(run: np.ndarray) -> float:
    """The least share of a row's power that no combination of the other rows of a run explains."""
    count, values = run.shape
    gram = (run @ run.conj().T).astype(complex) + 1e-6 * np.eye(count)
    residuals = 1 / np.linalg.inv(gram).diagonal().real
    return float(np.quantile(residuals, 1 / 4) * values / (values - count + 1))


def noise_share(past: Past, least_misfits: np.ndarray) -> float:
    """An upper estimate: noise is foretold neither by the rows around it nor by an earlier pass."""
    end = past.count - UNSETTLED
    rows = past.latest_trusted(end, RECENT)
    values = int(np.prod(past.compared.row_shape))
    length = min(max(values // 2, 2), LONGEST_RUN, len(rows))
    if not 2 <= length <= values:
        return 0.0
    firsts = np.unique(np.linspace(0, len(rows) - length, RUNS).astype(int))
    runs = [
        past.compared.take(rows[first : first + length]).reshape(length, -1) for first in firsts
    ]
    unit_runs = [run / (np.linalg.norm(run, axis=1, keepdims=True) + 1e-20) for run in runs]
    by_neighbors = np.median([_unpredictable(run) for run in unit_runs])
    by_passes = 1 - np.sqrt(1 - max(least_misfits.min(initial=1) - past.settings.least_misfit, 0))
    return float(min(by_neighbors, by_passes))
