"""Methods for several devices at once. Each is a function of the devices' triggers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beambook.codebook.baselines import mrt
from beambook.codebook.linalg import Span
from beambook.codebook.multiuser import MultiuserDesign, design_multiuser, linear_snr
from beambook.norms import unit_entries
from beambook.planner.live import Planner
from beambook.planner.multiuser import plan_multiuser
from beambook.replay.methods.kept import kept_plan
from beambook.replay.trigger import Trigger


@dataclass(frozen=True)
class Turns:
    """Each device gets its beam, with all the power, for an equal share of the time."""

    codebook: np.ndarray


def zero_forcing(estimates: Sequence[np.ndarray], snr_db: Any) -> np.ndarray:
    """Regularised by devices / SNR, and with equal power for each beam."""
    count = len(estimates)
    span = Span.of(np.vstack([*unit_entries(np.array(estimates), "estimates")[0]]), 1e-12)
    matched = span.project(np.hstack([mrt(each).conj() for each in estimates]))
    ridge = (1 / linear_snr(snr_db, count)).sum() * np.eye(len(matched))
    beams = span.lift(np.linalg.solve(span.rows.conj().T @ span.rows + ridge, matched))
    return beams.conj() / (np.linalg.norm(beams, axis=0) * np.sqrt(count))


def rzf(triggers: Sequence[Trigger]) -> np.ndarray:
    return zero_forcing([each.estimate for each in triggers], triggers[0].options["snr_db"])


def turns(triggers: Sequence[Trigger]) -> Turns:
    """With the planner's single beam for each."""
    plans = [kept_plan(Planner, each, 1, {"combine": each.options["combine"]}) for each in triggers]
    return Turns(np.hstack([each.codebook for each in plans]))


def paper(triggers: Sequence[Trigger]) -> MultiuserDesign:
    return design_multiuser(
        [each.neighborhood for each in triggers],
        seed=triggers[0].seed,
        restarts=1,
        **triggers[0].options,
    )


def planner(triggers: Sequence[Trigger]) -> MultiuserDesign:
    """`plan_multiuser` adds each device's silence itself. The first device has just been heard."""
    first = triggers[0]
    given: dict[str, Any] = {
        n: [getattr(each, n) for each in triggers] for n in ("time", "segment")
    }
    given |= {"seed": first.seed, **first.window, **first.options}
    return plan_multiuser([each.history for each in triggers], **given)


def clairvoyant(triggers: Sequence[Trigger]) -> MultiuserDesign:
    """The walk gives this function alone the true windows as its histories."""
    return design_multiuser(
        [each.history for each in triggers], seed=triggers[0].seed, **triggers[0].options
    )
