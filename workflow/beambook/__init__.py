"""Robust beamforming codebooks from a record of channel estimates.

Channels are (snapshots, antennas), with subcarriers and then device antennas between if there are
any. A codebook is (antennas, beams).
"""

import importlib
from typing import TYPE_CHECKING, Any

from beambook.errors import BeambookWarning, InputError

if TYPE_CHECKING:
    from beambook.codebook.api import design as design
    from beambook.codebook.baselines import baseline as baseline
    from beambook.codebook.baselines import ebf as ebf
    from beambook.codebook.baselines import mrt as mrt
    from beambook.codebook.inverse import fewest_beams as fewest_beams
    from beambook.codebook.inverse import least_power as least_power
    from beambook.codebook.multiuser import MultiuserDesign as MultiuserDesign
    from beambook.codebook.multiuser import design_multiuser as design_multiuser
    from beambook.codebook.multiuser import sinr as sinr
    from beambook.codebook.problem import Design as Design
    from beambook.codebook.problem import gains as gains
    from beambook.io.read import read_channels as read_channels
    from beambook.planner.live import Plan as Plan
    from beambook.planner.live import Planner as Planner
    from beambook.planner.live import plan as plan
    from beambook.planner.multiuser import MultiuserPlan as MultiuserPlan
    from beambook.planner.multiuser import plan_multiuser as plan_multiuser
    from beambook.record.neighborhood import Database as Database
    from beambook.record.neighborhood import closeness as closeness
    from beambook.record.neighborhood import neighborhood as neighborhood
    from beambook.replay.evaluation import evaluate as evaluate
    from beambook.replay.trigger import Trigger as Trigger
    from beambook.simulation import simulate as simulate

# Loaded on first use, so that a job or command pays only for what it needs.
_LAZY = {
    "Database": "record.neighborhood",
    "Design": "codebook.problem",
    "MultiuserDesign": "codebook.multiuser",
    "MultiuserPlan": "planner.multiuser",
    "Plan": "planner.live",
    "Planner": "planner.live",
    "Trigger": "replay.trigger",
    "baseline": "codebook.baselines",
    "closeness": "record.neighborhood",
    "design": "codebook.api",
    "design_multiuser": "codebook.multiuser",
    "ebf": "codebook.baselines",
    "evaluate": "replay.evaluation",
    "fewest_beams": "codebook.inverse",
    "gains": "codebook.problem",
    "least_power": "codebook.inverse",
    "mrt": "codebook.baselines",
    "neighborhood": "record.neighborhood",
    "plan": "planner.live",
    "plan_multiuser": "planner.multiuser",
    "read_channels": "io.read",
    "simulate": "simulation",
    "sinr": "codebook.multiuser",
}

__version__ = "0.1.0"
__all__ = ["BeambookWarning", "InputError"]
__all__ += list(_LAZY)


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'beambook' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"beambook.{_LAZY[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
