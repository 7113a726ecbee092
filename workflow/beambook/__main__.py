"""python -m beambook"""

import sys

from beambook.cli import main

sys.exit(main())
