"""The pipeline's configuration: read, merged and checked before any job starts."""

from beambook.config.load import load_config
from beambook.config.study import Config

__all__ = ["Config", "load_config"]
