"""Note the code that a user's method loads, and warn of other files that would not rerun it."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import Any

from beambook.errors import BeambookWarning
from beambook.replay.names import parsed
from beambook.replay.user_code import files_read
from beambook.study import loaded_code
from beambook.study.digests import code_of


@contextlib.contextmanager
def watching(snakemake: Any, ours: Iterable[str] = ()) -> Iterator[None]:
    """Around the job of a method. `ours` are folders of the store that it reads."""
    own = snakemake.params.settings.get("own")
    if not own or not (source := parsed(own["code"])[0]):
        yield
        return
    with files_read() as read:
        yield
    known = [
        Path(name).expanduser().resolve() for name in (*snakemake.params.files.values(), *ours)
    ]
    known += [each.resolve() for each in code_of(source.resolve())]
    others = {each for each in read if not any(map(each.is_relative_to, known))}
    code = {each for each in others if each.name.endswith(tuple(all_suffixes()))}
    loaded_code.note(Path(snakemake.output[0]).parent, code)
    if data := sorted(map(str, others - code)):
        warnings.warn(
            f"{source.name} reads {', '.join(data[:10])}, but is not rerun when that "
            "changes; declare each file, or its folder, in its list `files` or in replay.files",
            BeambookWarning,
            stacklevel=1,
        )
