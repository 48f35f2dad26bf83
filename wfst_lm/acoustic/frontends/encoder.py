"""The front end that runs a pretrained network over recordings, in overlapping windows."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import Progress

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE, Analysis, Frames
from wfst_lm.acoustic.frontends.loudness import measure_loudness
from wfst_lm.acoustic.frontends.pretrained.cache import FrameCache
from wfst_lm.acoustic.frontends.pretrained.networks import LOGITS, Card, PretrainedNetwork, Wanted
from wfst_lm.acoustic.frontends.pretrained.remote import RemoteNetwork
from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import audio_duration, read_audio
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Indices
from wfst_lm.notes import note
from wfst_lm.workers import ONE_THREAD, Hardware, Map

UNIT_LAYER, WORD_LAYER, BOUNDARY_LAYER = range(3)
"""What an encoder's three layers are for. Phones are clearest lower down than words."""


class Depths(NamedTuple):
    """The usual layers, as shares of a network's depth."""

    whisper: tuple[float, ...]
    wav2vec: tuple[float, ...]


_WORD_DEPTHS = Depths((7 / 12, 9 / 12, 1.0), (5 / 12, 8 / 12, 8 / 12))
"""The last layers of wav2vec 2.0 serve its training task, and say less about words."""
LETTER_DEPTHS = Depths((6 / 12, 8 / 12), (5 / 12, 8 / 12))
"""Higher layers serve the languages that the network knows, and are worse on a new one."""
_MARGIN = 0.05
"""The share of a window at each inner end that only gives context."""
_SECONDS_A_LINE = 300
"""Where there is no terminal to show a bar, a line reports each so much audio."""


class _Window(NamedTuple):
    """The network reads frames `start` to `stop`, and those from `first` to `last` are kept."""

    start: int
    stop: int
    first: int
    last: int


class Encoder:
    """A `LayeredFrontEnd`. With `recognizes`, its one layer is a CTC model's logits."""

    def __init__(
        self,
        name: str,
        layers: Sequence[int] | None = None,
        *,
        depths: Depths = _WORD_DEPTHS,
        recognizes: bool = False,
        language: str | None = None,
        hardware: Hardware = ONE_THREAD,
    ) -> None:
        self.name = str(Path(name).resolve()) if Path(name).is_dir() else name
        self.wanted = Wanted(self.name, recognizes, language, hardware.device)
        self.threads, self._cluster, self._cache = hardware.threads, hardware.cluster, FrameCache()
        self._network: PretrainedNetwork | RemoteNetwork | None = None
        self.card: Card = self._cache.card(self.wanted) or self._loaded().card
        shares = depths.whisper if self.card.is_whisper else depths.wav2vec
        usual = [LOGITS] if recognizes else [round(each * self.card.depth) for each in shares]
        self.layers = list(layers or usual)
        if max(self.layers) > self.card.depth:
            raise InputError(f"--encoder-layers: the last layer of {name} is {self.card.depth}")

    @property
    def frame_rate(self) -> float:
        return SAMPLE_RATE / self.card.hop

    @property
    def identity(self) -> Mapping[str, Any]:
        return {
            "type": "recognizer" if self.wanted.recognizes else "encoder",
            "name": self.name,
            "layers": self.layers,
            "fingerprint": self.card.fingerprint,
        }

    def positions(self, length: int) -> Indices:
        """Each frame's place in its window. Whisper's frames bear a trace of it."""
        if not self.card.is_whisper:
            return np.zeros(length, np.int64)
        windows = _windows(length, self.card.window)
        return np.concatenate([np.arange(each.first, each.last) - each.start for each in windows])

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]:
        """The cache is this machine's, so `map` is not used."""
        paths = [path for path in corpus.recordings if isinstance(path, Path)]
        if len(paths) < len(corpus):
            raise InputError(f"{self.name} takes audio, not {corpus.kind}")
        keys = content_keys(corpus)
        found = [self._cache.analysis(self.card, key, self.layers) for key in keys]
        if None in found and self._network is None:
            self._loaded()  # The weights behind a name may have changed since they were cached.
            return self.analyse(corpus)
        missing = {
            key: path for key, path, each in zip(keys, paths, found, strict=True) if not each
        }
        if missing:
            self._loaded().limit_to(self.layers)
            self._encode_all(missing)
        found = [
            each or self._cache.analysis(self.card, key, self.layers)
            for key, each in zip(keys, found, strict=True)
        ]
        if None in found:
            raise InputError("the cache of features was cleared while it was in use; try again")
        return list(filter(None, found))

    def _loaded(self) -> PretrainedNetwork | RemoteNetwork:
        if self._network is None:
            self._network = self._on_the_cluster() or PretrainedNetwork(self.wanted)
            self.card = self._network.card
            self._cache.keep_card(self.wanted, self.card)
        return self._network

    def _on_the_cluster(self) -> RemoteNetwork | None:
        try:
            return RemoteNetwork(self.wanted, self._cluster) if self._cluster else None
        except InputError as error:
            note(f"the workers cannot load the network, so it runs here: {error}")
            return None

    def _encode_all(self, paths: Mapping[str, Path]) -> None:
        # Readers only wait for the computers, so one long recording keeps all of those busy.
        readers, computers = ThreadPoolExecutor(self.threads), ThreadPoolExecutor(self.threads)
        try:
            with showing_progress(
                "encoded", sum(readers.map(audio_duration, paths.values()))
            ) as advance:
                jobs = [
                    readers.submit(self._encode, key, path, computers, advance)
                    for key, path in paths.items()
                ]
                for job in jobs:
                    job.result()
        finally:
            for pool in (computers, readers):
                pool.shutdown(cancel_futures=True)

    def _encode(
        self, key: str, path: Path, computers: Executor, advance: Callable[[float], None]
    ) -> None:
        samples, hop, network = read_audio(path, SAMPLE_RATE), self.card.hop, self._loaded()
        loudness, length = measure_loudness(samples), len(samples) // hop
        samples = samples if length else np.pad(samples, (0, hop - len(samples)))

        def run(window: _Window) -> list[Frames]:
            start, stop, first, last = window
            layers = network.run(samples[start * hop : max(stop, 1) * hop], self.layers)
            advance((last - first) / self.frame_rate)
            return [layer[first - start : last - start] for layer in layers]

        parts = zip(*computers.map(run, _windows(length, self.card.window)), strict=True)
        self._cache.keep(self.card, key, dict(zip(self.layers, parts, strict=True)), loudness)


def _windows(length: int, size: int) -> list[_Window]:
    """As few as will do, all of one size."""
    if length <= size:
        return [_Window(0, length, 0, length)]
    margin = round(_MARGIN * size)
    edges = np.linspace(0, length, -(-length // (size - 2 * margin)) + 1).astype(int).tolist()
    return [
        _Window(max(first - margin, 0), min(last + margin, length), first, last)
        for first, last in pairwise(edges)
    ]


def content_keys(corpus: SpeechCorpus) -> list[str]:
    """A digest of each audio file, or of the samples where a recording is only part of a file."""
    return [
        corpus.checksums.get(str(path))
        or hashlib.sha256(read_audio(path, SAMPLE_RATE).data).hexdigest()
        for path in corpus.recordings
        if isinstance(path, Path)
    ]


@contextmanager
def showing_progress(done_so: str, seconds: float) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    with Progress(console=console, transient=True, disable=not live) as bar:
        task = bar.add_task(f"{seconds / 60:.1f} minutes of audio being {done_so}", total=seconds)

        def advance(step: float) -> None:
            bar.advance(task, step)
            done = bar.tasks[0].completed
            if not live and done // _SECONDS_A_LINE > (done - step) // _SECONDS_A_LINE:
                console.print(f"{done_so} {done / 60:.0f} of {seconds / 60:.0f} minutes")

        yield advance
