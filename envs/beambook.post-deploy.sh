#!/usr/bin/env bash
# Give the new environment beambook. Jobs must run the very code that the store's digests cover,
# so no copy is installed: Python looks where the Snakefile says, in BEAMBOOK_PATH, after its own
# libraries.
set -euo pipefail
"$CONDA_PREFIX/bin/python" - <<'PYTHON'
import pathlib, sysconfig

line = "import os, sys; sys.path.extend(filter(None, [os.environ.get('BEAMBOOK_PATH')]))\n"
pathlib.Path(sysconfig.get_path("purelib"), "beambook.pth").write_text(line)
PYTHON
