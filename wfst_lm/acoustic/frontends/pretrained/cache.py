"""What a network has computed, kept on disk so that no recording is encoded twice."""

import hashlib
import json
import mmap
import platform
import zlib
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import overload

import numpy as np

from wfst_lm.acoustic.frontends.base import Analysis, Frames, Loudness
from wfst_lm.acoustic.frontends.pretrained.networks import Card, Wanted
from wfst_lm.errors import InputError
from wfst_lm.formats.files.atomic import open_atomically, write_atomically
from wfst_lm.formats.files.cache import cache_folder

_VERSION = "frames-1"
"""Change it whenever the same network and audio would give other frames."""


class FrameCache:
    """Files are named by digests of a network's weights and of a recording's content."""

    def __init__(self) -> None:
        self._folder = cache_folder() / _VERSION

    def card(self, wanted: Wanted) -> Card | None:
        try:
            return Card(**json.loads(self._card_path(wanted).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def keep_card(self, wanted: Wanted, card: Card) -> None:
        try:
            write_atomically(self._card_path(wanted), json.dumps(card._asdict()))
        except OSError as error:
            cause = f"features cannot be cached here ({error.strerror}); set WFST_LM_CACHE"
            raise InputError(f"{cause} to a folder that you may write to", self._folder) from None

    def analysis(self, card: Card, recording: str, layers: Sequence[int]) -> Analysis | None:
        """A recording's layers and loudness, or None unless all are there and whole."""
        try:
            with np.load(self._path(card, recording, "loudness")) as saved:
                loudness = Loudness(saved["levels"], saved["periodicity"], bool(saved["clipped"]))
        except Exception:  # zipfile and NumPy raise a dozen kinds on a damaged file.
            return None
        stored = _StoredMatrices([self._path(card, recording, layer) for layer in layers])
        return Analysis(stored, loudness) if self.holds(card, recording, layers) else None

    def holds(self, card: Card, key: str, layers: Sequence[int]) -> bool:
        try:
            return all(_is_whole(self._path(card, key, layer)) for layer in set(layers))
        except Exception:
            return False

    def keep_loudness(self, card: Card, recording: str, loudness: Loudness) -> None:
        with open_atomically(self._path(card, recording, "loudness")) as stream:
            np.savez(stream, **loudness._asdict())

    def keep(self, card: Card, key: str, layer: int, parts: Sequence[Frames]) -> None:
        """Write the parts of a layer end to end, and then their CRC."""
        shape = (sum(map(len, parts)), parts[0].shape[1])
        header = {"descr": "<f2", "fortran_order": False, "shape": shape}
        with open_atomically(self._path(card, key, layer)) as stream:
            np.lib.format.write_array_header_1_0(stream, header)
            crc = 0
            for data in (part.astype("<f2").tobytes() for part in parts):
                stream.write(data)
                crc = zlib.crc32(data, crc)
            stream.write(crc.to_bytes(4))

    def join(self, card: Card, recording: str, layers: Sequence[int], parts: Sequence[str]) -> None:
        """Replace the entries of a long recording's windows by one for all of it."""
        paths = {layer: [self._path(card, part, layer) for part in parts] for layer in layers}
        for layer, own in paths.items():
            self.keep(card, recording, layer, _StoredMatrices(own))
        for path in chain(*paths.values()):
            path.unlink(missing_ok=True)

    def _path(self, card: Card, recording: str, part: object) -> Path:
        return self._folder / card.key / f"{recording[:32]}.{part}"

    def _card_path(self, wanted: Wanted) -> Path:
        """Machines that share a home folder may compute differently, so each has its own."""
        files = sorted(Path(wanted.name).iterdir()) if Path(wanted.name).is_dir() else []
        stamps = [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
        digest = hashlib.sha256(json.dumps([wanted, platform.node(), stamps]).encode()).hexdigest()
        return self._folder / f"{digest[:32]}.json"


def _is_whole(path: Path) -> bool:
    frames = np.load(path, mmap_mode="r")
    with path.open("rb") as stream:
        stream.seek(frames.offset + frames.nbytes)
        return stream.read(5) == zlib.crc32(frames.ravel().data).to_bytes(4)


class _StoredMatrices(Sequence[Frames]):
    """Maps a file each time that it is asked for, since a corpus has too many to keep open."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._headers: dict[int, tuple[int, tuple[int, ...]]] = {}

    def __len__(self) -> int:
        return len(self._paths)

    @overload
    def __getitem__(self, index: int) -> Frames: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Frames]: ...

    def __getitem__(self, index: int | slice) -> Frames | Sequence[Frames]:
        if isinstance(index, slice):
            return _StoredMatrices(self._paths[index])
        if index not in self._headers:  # Parsing one takes longer than reading a sentence.
            frames = np.load(self._paths[index], mmap_mode="r")
            self._headers[index] = frames.offset, frames.shape
        offset, shape = self._headers[index]
        with self._paths[index].open("rb") as stream:
            mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        return np.ndarray(shape, "<f2", mapped, offset)
