"""Robust beamforming codebooks from a record of channel estimates.

Channels are (snapshots, antennas), with subcarriers and then device antennas between if there are
any. A codebook is (antennas, beams). The public names are listed in __init__.pyi, and each is
loaded on first use, so that a job or command pays only for what it needs.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
