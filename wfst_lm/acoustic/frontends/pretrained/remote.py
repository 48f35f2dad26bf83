"""A pretrained network that runs on a cluster's workers, each of which loads it once."""

import threading
from collections.abc import Sequence
from functools import lru_cache

from wfst_lm.acoustic.frontends.base import Frames
from wfst_lm.acoustic.frontends.loudness import Samples
from wfst_lm.acoustic.frontends.pretrained.networks import Card, PretrainedNetwork, Wanted
from wfst_lm.errors import InputError
from wfst_lm.workers import Workers

_LOADING = threading.Lock()


class RemoteNetwork:
    """Used as a `PretrainedNetwork` is. The samples travel, so the workers need no audio."""

    def __init__(self, wanted: Wanted, cluster: Workers) -> None:
        self._wanted, self._cluster = wanted, cluster
        self.card: Card = cluster.submit(_card, wanted).result()

    def limit_to(self, layers: Sequence[int]) -> None:
        """Each worker does so when it loads the network."""

    def run(self, samples: Samples, layers: Sequence[int]) -> list[Frames]:
        return self._cluster.submit(_run, self._wanted, self.card.key, samples, (*layers,)).result()


def _card(wanted: Wanted) -> Card:
    return PretrainedNetwork(wanted).card


def _run(wanted: Wanted, key: str, samples: Samples, layers: tuple[int, ...]) -> list[Frames]:
    with _LOADING:
        network = _loaded(wanted, key, layers)
    return network.run(samples, layers)


@lru_cache(maxsize=1)
def _loaded(wanted: Wanted, key: str, layers: tuple[int, ...]) -> PretrainedNetwork:
    network = PretrainedNetwork(wanted)
    if network.card.key != key:
        cause = f"the workers differ in how they compute {wanted.name}: {key}, {network.card.key}"
        raise InputError(f"{cause}; use workers of one kind")
    network.limit_to(layers)
    return network
