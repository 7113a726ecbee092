"""Copy the first half of the arguments to the second half."""

import shutil
import sys

from beambook.io.atomic import atomic

paths = sys.argv[1:]
for source, target in zip(paths[: len(paths) // 2], paths[len(paths) // 2 :], strict=True):
    with atomic(target) as scratch:
        shutil.copyfile(source, scratch)
