"""Compile the kernels when the package is built, so that no user's call pays for it."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernels(BuildHookInterface):
    def _build(self) -> Path:
        script = Path(self.root, "workflow", "beambook", "kernels", "build.py")
        return runpy.run_path(str(script))["build"]()

    def dependencies(self) -> list[str]:
        """A machine without a working C compiler gets one from the package index."""
        try:
            self._build()
        except OSError:
            return ["ziglang"]
        return []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["artifacts"].append(self._build().name)
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}
