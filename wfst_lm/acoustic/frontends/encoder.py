"""The front end that runs a pretrained network over recordings, and caches its frames."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.acoustic.frontends.base import SAMPLE_RATE, Analysis, Frames
from wfst_lm.acoustic.frontends.loudness import Samples, measure_loudness
from wfst_lm.acoustic.frontends.pretrained.cache import FrameCache
from wfst_lm.acoustic.frontends.pretrained.networks import LOGITS, Card, PretrainedNetwork, Wanted
from wfst_lm.acoustic.frontends.pretrained.remote import RemoteNetwork
from wfst_lm.acoustic.frontends.windows import LEAST_FILL, Window, packs_of, windows_of
from wfst_lm.errors import InputError
from wfst_lm.formats.sound.audio import audio_duration, read_audio
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Indices
from wfst_lm.notes import note
from wfst_lm.progress import stage, tracked
from wfst_lm.workers import ONE_THREAD, Hardware, Map, thread_pool

UNIT_LAYER, WORD_LAYER, BOUNDARY_LAYER = range(3)
"""What an encoder's three layers are for. Phones are clearest lower down than words."""
_LETTER_LAYERS = {24: (14, 18), 32: (22, 26)}
"""By Whisper's depth, where they were measured to lie higher than in whisper-small."""


LayerChoice = Callable[[Card], Sequence[int]]
Pack = Mapping[str, Path]
"""Recordings that are encoded end to end, by their keys in the cache."""


def word_layers(card: Card) -> list[int]:
    """The layers for templates. The last of wav2vec 2.0 serve its training task, not words."""
    twelfths = (7, 9, 12) if card.is_whisper else (5, 8, 8)
    return [round(each / 12 * card.depth) for each in twelfths]


def letter_layers(card: Card) -> list[int]:
    """The layers that letters are read from. Higher ones serve the languages that it knows."""
    if card.is_whisper and card.depth in _LETTER_LAYERS:
        return list(_LETTER_LAYERS[card.depth])
    return [round(each / 12 * card.depth) for each in ((6, 8) if card.is_whisper else (5, 8))]


class Encoder:
    """A `LayeredFrontEnd`. With `recognizes`, its one layer is a CTC model's logits.

    A `packed` Whisper reads short recordings together, and in eight bits on an x86 processor.
    """

    def __init__(
        self,
        name: str,
        layers: Sequence[int] | None = None,
        *,
        usual_layers: LayerChoice = word_layers,
        packed: bool = False,
        recognizes: bool = False,
        language: str | None = None,
        hardware: Hardware = ONE_THREAD,
    ) -> None:
        self.name = str(Path(name).resolve()) if Path(name).is_dir() else name
        self.wanted = Wanted(self.name, recognizes, language, hardware.device, packed)
        self.threads, self._cluster, self._cache = hardware.threads, hardware.cluster, FrameCache()
        self._network: PretrainedNetwork | RemoteNetwork | None = None
        self.card: Card = self._cache.card(self.wanted) or self._loaded().card
        self.packed = packed and self.card.is_whisper
        self.layers = list(layers or ([LOGITS] if recognizes else usual_layers(self.card)))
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
            **({"packed": True} if self.packed else {}),
        }

    def positions(self, length: int) -> Indices:
        """Each frame's place in its window. Whisper's frames bear a trace of it."""
        if not self.card.is_whisper:
            return np.zeros(length, np.int64)
        windows = windows_of(length, self.card.window)
        return np.concatenate([np.arange(each.first, each.last) - each.start for each in windows])

    def analyse(self, corpus: SpeechCorpus, map: Map = map) -> list[Analysis]:
        """The cache is this machine's, so `map` is not used."""
        paths = [path for path in corpus.recordings if isinstance(path, Path)]
        if len(paths) < len(corpus):
            raise InputError(f"{self.name} takes audio, not {corpus.kind}")
        packs = self._packs(paths, content_keys(corpus))
        found = [self._cached(pack) for pack in tracked("checking the cache", packs, len(packs))]
        if None in found and self._network is None:
            self._loaded()  # The weights behind a name may have changed since they were cached.
            return self.analyse(corpus)
        missing = {(*pack,): pack for pack, each in zip(packs, found, strict=True) if not each}
        if missing:
            self._encode_all(list(missing.values()))
        found = [each or self._cached(pack) for pack, each in zip(packs, found, strict=True)]
        if None in found:
            raise InputError("the cache of features was cleared while it was in use; try again")
        return [analysis for each in found for analysis in each or ()]

    def key_of(self, corpus: SpeechCorpus) -> str:
        """A digest of all that this corpus's frames depend on."""
        return _digest(self.card.key, self.layers, self.packed, content_keys(corpus))

    def _packs(self, paths: Sequence[Path], digests: Sequence[str]) -> list[Pack]:
        """A packed recording's frames depend on its neighbours, and so does its key."""
        if not self.packed:
            return [{digest: path} for digest, path in zip(digests, paths, strict=True)]
        lengths = [int(audio_duration(path) * self.frame_rate) + 1 for path in paths]
        return [
            {_digest([digests[x] for x in pack], at - pack.start): paths[at] for at in pack}
            for pack in packs_of(lengths, digests, self.card.window)
        ]

    def _cached(self, pack: Pack) -> list[Analysis] | None:
        found = [x for key in pack if (x := self._cache.analysis(self.card, key, self.layers))]
        if len(found) < len(pack):
            return None
        offsets = accumulate((len(each.layers[0]) for each in found[:-1]), initial=0)
        return [x._replace(offset=offset) for x, offset in zip(found, offsets, strict=True)]

    def _loaded(self) -> PretrainedNetwork | RemoteNetwork:
        if self._network is None:
            with stage(f"loading {self.name}"):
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

    def _encode_all(self, packs: Sequence[Pack]) -> None:
        """Only a few windows wait at a time, so the memory does not grow with the corpus."""
        self._loaded().limit_to(self.layers)
        seconds = sum(audio_duration(path) for pack in packs for path in pack.values())
        name, jobs = f"encoding {seconds / 60:.1f} minutes of audio", deque[Future[None]]()
        with stage(name, seconds * self.frame_rate) as encoding, thread_pool(self.threads) as pool:
            for pack in packs:
                for job in self._submit(pack, pool, encoding.advance):
                    jobs.append(job)
                    if len(jobs) > 2 * self.threads:
                        jobs.popleft().result()
            for job in jobs:
                job.result()
        self._network = None  # Its memory is needed for what follows.

    def _submit(
        self, pack: Pack, pool: Executor, advance: Callable[[float], None]
    ) -> Iterator[Future[None]]:
        """Each window is cached as it is done, so that an interrupted run loses only a few."""
        card, cache, recordings = self.card, self._cache, []
        for key, path in pack.items():
            own = read_audio(path, SAMPLE_RATE)
            cache.keep_loudness(card, key, measure_loudness(own))
            recordings.append(own[: len(own) // card.hop * card.hop])
        samples = np.concatenate(recordings) if recordings[1:] else recordings[0]

        def encode(window: Window, keys: Sequence[str], lengths: Sequence[int]) -> None:
            if not all(cache.holds(card, key, self.layers) for key in keys):
                edges = list(accumulate(lengths, initial=window.first - window.start))
                layers = self._run(samples[window.start * card.hop : window.stop * card.hop])
                for layer, frames in dict(zip(self.layers, layers, strict=True)).items():
                    for key, (first, last) in zip(keys, pairwise(edges), strict=True):
                        cache.keep(card, key, layer, [frames[first:last]])
            advance(sum(lengths))

        windows = windows_of(len(samples) // card.hop, card.window)
        if len(windows) == 1:
            yield pool.submit(encode, windows[0], [*pack], [len(x) // card.hop for x in recordings])
            return
        (key,), jobs = pack, {}
        for window in windows:
            part = _digest(key, window)
            jobs[part] = pool.submit(encode, window, [part], [window.last - window.first])
            yield jobs[part]

        def join() -> None:
            for job in jobs.values():
                job.result()
            cache.join(card, key, self.layers, list(jobs))

        yield pool.submit(join)

    def _run(self, samples: Samples) -> list[Frames]:
        """Too little sound for a packed window is repeated."""
        least = round(LEAST_FILL * self.card.window) if self.packed else 1
        filled = np.resize(samples, max(len(samples), least * self.card.hop))
        return self._loaded().run(filled, self.layers)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def content_keys(corpus: SpeechCorpus) -> list[str]:
    """A digest of each audio file, or of the samples where a recording is only part of a file."""
    return [
        corpus.checksums.get(str(path))
        or hashlib.sha256(read_audio(path, SAMPLE_RATE).data).hexdigest()
        for path in corpus.recordings
        if isinstance(path, Path)
    ]
