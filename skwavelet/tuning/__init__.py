"""Search spaces, tuning with Optuna, and settings as JSON."""

from ._settings import load_settings, save_settings
from ._spaces import search_space
from ._tune import tune

__all__ = ["load_settings", "save_settings", "search_space", "tune"]
