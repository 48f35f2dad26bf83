"""Where results that could be computed again are kept between commands."""

import os
from pathlib import Path


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wfst-lm")
    return Path(os.environ.get("WFST_LM_CACHE") or usual)
