"""What the jobs' shell commands find in their environment."""

import os
import sys
from pathlib import Path

from beambook.pipeline.digests import PACKAGE
from beambook.pipeline.tasks import ROOT, SCRIPTS


def _prepend(name: str, folder: Path) -> None:
    os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))


def export_environment() -> None:
    """Commands name no path of the installation, so that moving it reruns nothing.

    Jobs get this Python and this copy of the package, whose code the task names vouch for.
    """
    os.environ["BEAMBOOK_SCRIPTS"] = str(SCRIPTS)
    _prepend("PATH", Path(sys.executable).parent)
    if PACKAGE.is_relative_to(ROOT):
        _prepend("PYTHONPATH", PACKAGE.parent)
