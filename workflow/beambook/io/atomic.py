"""Files that appear whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PARTIAL = ".partial-"


def _try_room(scratch: Path, size: int) -> None:
    with scratch.open("wb") as file:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:  # any other error says that this file system cannot tell
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
    scratch.unlink()


@contextmanager
def atomic(path: str | Path, least_bytes: int = 0) -> Iterator[Path]:
    """Yield a scratch path beside `path`, with its suffix, and move it into place on success.

    The NetCDF library never closes a file that it failed to write. So the room for `least_bytes` is
    tried first, and a scratch file is emptied before it is removed.
    """
    target = Path(path)
    scratch = target.with_name(f"{PARTIAL}{uuid.uuid4().hex}{target.suffix}")
    try:
        if least_bytes and hasattr(os, "posix_fallocate"):
            _try_room(scratch, least_bytes)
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
        with suppress(OSError):
            os.truncate(scratch, 0)
            scratch.unlink()


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
