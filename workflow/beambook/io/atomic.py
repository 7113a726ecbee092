"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial-"


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, with its suffix, and move it into place on success."""
    target = Path(path)
    scratch = target.with_name(f"{PARTIAL}{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as written:  # Windows syncs no read-only handle
            os.fsync(written.fileno())
        scratch.replace(target)
    except (OSError, RuntimeError) as error:  # the NetCDF library raises the latter
        cause = getattr(error, "strerror", None) or error
        raise OSError(
            f"cannot write {target}: {cause}. Is the folder writable, and has the disk room?"
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
