"""A task is one run of one script, named after everything that its result depends on.

The name holds a digest of the settings, the code that the script can reach, and the names of the
inputs. A file of that name is therefore never stale, whatever its date and whichever config asked
for it.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from beambook.pipeline.digests import PACKAGE, code_digest

#: The folder with the Snakefile: inside an installed package, or else the checkout.
ROOT = PACKAGE / "_pipeline" if (PACKAGE / "_pipeline").is_dir() else PACKAGE.parent.parent
SCRIPTS = ROOT / "workflow" / "scripts"


@dataclass(frozen=True)
class UserFile:
    path: Path
    digest: str


@dataclass(frozen=True)
class Cost:
    """What a task needs beyond starting Python."""

    megabytes: float = 0.0
    seconds: float = 0.0


def leaves(tree: Any) -> Iterator[Any]:
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from leaves(branch)
    elif tree is not None:
        yield tree


def mapped(function: Callable[[Any], Any], tree: Any) -> Any:
    if isinstance(tree, dict):
        return {name: mapped(function, branch) for name, branch in tree.items()}
    if isinstance(tree, list):
        return [mapped(function, branch) for branch in tree]
    return None if tree is None else function(tree)


@dataclass(frozen=True, eq=False)
class Task:
    rule: str  # also the name of its script
    label: str  # for people; it must follow from the settings and inputs
    settings: dict[str, Any]
    inputs: dict[str, Any] = field(default_factory=dict)  # Tasks and UserFiles, nested at will
    suffixes: tuple[str, ...] = ("nc",)  # other tasks read the first
    cost: Cost = field(default_factory=Cost)

    @cached_property
    def digest(self) -> str:
        inputs = mapped(lambda each: each.digest, self.inputs)
        facts = [self.settings, inputs, code_digest(SCRIPTS / f"{self.rule}.py")]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    @property
    def name(self) -> str:
        return f"{self.label}-{self.digest[:16]}"
