"""The user's code that a job loaded from afar, as from a library that is installed as editable."""

import functools
from collections.abc import Iterable
from pathlib import Path

from beambook.io import checksums

NAME = "loaded"  # of its receipt. That outlasts the job's results, as it leads to their successors


@functools.cache
def _checksum(file: str) -> str | None:
    return checksums.checksum(file)


def note(folder: Path, files: Iterable[Path]) -> None:
    found = {str(file): _checksum(str(file)) for file in sorted(files)}
    if found:
        checksums.write(folder / NAME, None, files=found)


def changed_since(folder: Path) -> dict[str, str | None]:
    """The present checksums of the files that differ from those that the folder's job loaded."""
    noted = checksums.read(folder / NAME).get("files", {})
    return {file: _checksum(file) for file in noted if _checksum(file) != noted[file]}
