"""Where results that could be computed again are kept between commands."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.formats.files.atomic import open_atomically

_KEPT_ON_A_SHELF = 8
"""Each added recording makes a new entry, so the old ones must not pile up."""


def cache_folder() -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wfst-lm")
    return Path(os.environ.get("WFST_LM_CACHE") or usual)


def keep_arrays(
    shelf: str, key: str, arrays: Mapping[str, Any], room: int | None = _KEPT_ON_A_SHELF
) -> None:
    """Cache arrays in the folder `shelf`, which keeps its `room` latest entries, or else all."""
    folder = cache_folder() / shelf
    with suppress(OSError):  # Without a cache, the next command is only slower.
        with open_atomically(folder / f"{key[:32]}.npz") as stream:
            np.savez(stream, **arrays)
        if room is not None:
            for outdated in sorted(folder.glob("*.npz"), key=lambda x: x.stat().st_mtime)[:-room]:
                outdated.unlink()


def kept_arrays(shelf: str, key: str) -> dict[str, Any] | None:
    """What `keep_arrays` cached, if it is still there and whole."""
    path = cache_folder() / shelf / f"{key[:32]}.npz"
    # zipfile and NumPy raise a dozen kinds on a damaged file.
    with suppress(Exception), path.open("rb") as stream, np.load(stream) as kept:
        return dict(kept)
    return None
