"""Where code that we generate and compile is kept."""

import os
from pathlib import Path

import platformdirs

CACHE_VARIABLE = "REVERBNET_CACHE"


def cache_folder(backend: str) -> Path:
    root = os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("reverbnet")
    return Path(root).expanduser().absolute() / backend
