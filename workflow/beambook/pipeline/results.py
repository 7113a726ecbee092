"""Keep a results folder honest: one run at a time, nothing out of date, and no edit lost."""

import contextlib
import json
import logging
import shutil
import time
from collections.abc import Mapping
from pathlib import Path

from beambook.errors import InputError
from beambook.io import checksums
from beambook.io.atomic import PARTIAL, atomic
from beambook.paths import CACHE

ABANDONED_S = 3600


class Results:
    """Its published files, named by their path below `root`, are copies from the store."""

    def __init__(self, root: str | Path, log: logging.Logger) -> None:
        self.root, self.log = Path(root), log
        self.store = self.root / "store"
        self._ledger = self.store / "published"  # a receipt for each published file

    def lock(self) -> None:
        """Hold the folder while this object lives. Unlike Snakemake's lock, a kill releases it."""
        import filelock

        self.store.mkdir(parents=True, exist_ok=True)
        self._lock = filelock.FileLock(self.store / "lock", blocking=False)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise InputError(f"another run is using {self.root}; wait for it to end") from None
        except NotImplementedError:
            pass  # some cluster file systems have no locks

    def _is_current(self, name: str, stored: str) -> bool:
        original = checksums.read(self.store / stored).get("sha256")
        original = original or checksums.checksum(self.store / stored) or ""
        return checksums.checksum(self.root / name) == original

    def reasons_to_publish(self, files: Mapping[str, str], may_remove: bool) -> list[Path]:
        """A new file, if an original is damaged or a copy differs.

        Snakemake goes by dates, which show neither. With that file as an input, it runs the job.
        It makes an original again only if that is missing, so a real run removes a damaged one.
        """
        due = any((self.root / n).exists() and not self._is_current(n, files[n]) for n in files)
        for file in (self.store / path for path in files.values()):
            if checksums.is_damaged(file):
                when = "will be made again" if may_remove else "the next real run makes it again"
                self.log.warning(f"{file} is damaged, and {when}")
                due = True
                if may_remove:
                    file.unlink()
        if not due:
            return []
        mark = CACHE.absolute() / f"publish-{Path(next(iter(files))).stem}"
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.write_text(str(time.time()))
        return [mark]

    def _is_ours(self, name: str) -> bool:
        file, receipt = self.root / name, checksums.read(self._ledger / name)
        if receipt:
            return checksums.checksum(file) == receipt.get("sha256")
        size = file.stat().st_size  # without a receipt, it is ours if the store has its original
        alike = (
            each for each in self.store.rglob(f"*{file.suffix}") if each.stat().st_size == size
        )
        return checksums.checksum(file) in map(checksums.checksum, alike)

    def withdraw(self, name: str) -> None:
        """Remove a published file, or move it to `edited/` if it is not as it was published."""
        file = self.root / name
        if file.is_file() and not self._is_ours(name):
            mark = f"{time.strftime('%Y%m%d-%H%M%S')}-{str(checksums.checksum(file))[:4]}"
            kept = (self.root / "edited" / name).with_stem(f"{file.stem}.{mark}")
            kept.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(file, kept)
            self.log.warning(f"{file} was edited; your version is kept as {kept}")
        file.unlink(missing_ok=True)
        (self._ledger / f"{name}{checksums.SUFFIX}").unlink(missing_ok=True)

    def publish(self, stored: str, file: str) -> None:
        name = Path(file).relative_to(self.root).as_posix()
        self.withdraw(name)
        checksums.write(self._ledger / name, checksums.checksum(stored))
        with atomic(file) as scratch:
            shutil.copyfile(stored, scratch)

    def withdraw_stale(self, files: Mapping[str, str], spared: Mapping[str, InputError]) -> None:
        """Withdraw what was published but is not in `files`, so that a failed run leaves a gap.

        The files of the `spared` products stay, since a fault in the config hides what they are.
        """
        found = self._ledger.rglob(f"*{checksums.SUFFIX}")
        names = {each.relative_to(self._ledger).with_suffix("").as_posix() for each in found}
        listing = self.store / "published.json"  # of format version 1, which had no receipts
        with contextlib.suppress(OSError, ValueError, KeyError):
            names |= set(json.loads(listing.read_bytes())["files"])
        for product in sorted(spared.keys() & {Path(name).stem for name in names}):
            self.log.warning(
                f"the files of '{product}' are of an earlier run, and are left as they are: "
                f"{spared[product]}"
            )
        for name in (name for name in names if Path(name).stem not in spared):
            inside = ".." not in Path(name).parts and not Path(name).is_absolute()
            if inside and not (name in files and self._is_current(name, files[name])):
                self.withdraw(name)
        listing.unlink(missing_ok=True)
        for scratch in self.root.rglob(f"{PARTIAL}*"):
            if time.time() - scratch.stat().st_mtime > ABANDONED_S:
                scratch.unlink(missing_ok=True)
