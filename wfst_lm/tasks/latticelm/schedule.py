"""latticelm's schedule of sweeps, run by the one Gibbs loop."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import LatticeCorpus
from wfst_lm.lattice.paths import Paths
from wfst_lm.lm.nested import NestedModel
from wfst_lm.lm.structure import Structure
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.nested.initialisation import FixedMaterial, fixed_material
from wfst_lm.models.nested.knowledge import Knowledge
from wfst_lm.models.nested.source import LatticeSource
from wfst_lm.models.nested.tuning import DEFAULTS
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.options.execution import Execution
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.plan import Plan
from wfst_lm.workers import open_workers

ACOUSTIC_SCALE = 0.2
_SHARE_OF_HEAT = 0.1
"""At latticelm's own temperatures a chain breaks words into fragments, and never mends them."""


class LatticelmSchedule(NamedTuple):
    last_sweep: int
    """Sweeps are numbered from 0."""
    anneal_steps: int
    anneal_length: int

    def inverse_temperature(self, sweep: int) -> float:
        """latticelm's is 1 / (steps − 1), 1 / (steps − 2), ... 1. Sweep 0 joins the first step."""
        step = max(math.ceil(sweep / self.anneal_length), 1)
        return 1 - _SHARE_OF_HEAT * (1 - 1 / max(self.anneal_steps - step, 1))


class Outcome(NamedTuple):
    """The chain after a sweep. The next sweep changes the model and the paths in place."""

    number: int
    inverse_temperature: float
    model: NestedModel
    paths: Paths


@dataclasses.dataclass(frozen=True)
class _AnyOrder(NestedFamily[FixedMaterial]):
    """The model takes any word order; it is only `learn` that stops at trigrams."""

    order: int

    def structure(self, alphabet_size: int) -> Structure:
        return dataclasses.replace(super().structure(alphabet_size), order=self.order)


def run_sweeps(
    corpus: LatticeCorpus,
    schedule: LatticelmSchedule,
    *,
    order: int,
    spelling_order: int,
    beam: float | None,
) -> Iterator[Outcome]:
    if not corpus.symbols:
        raise InputError("the input has no symbols to learn from")
    # From no words at all, a large alphabet's lines would each become one word, and stay so.
    material = fixed_material(corpus, Knowledge(), None)
    are_long = bool(material.first_words and material.first_words.are_long)
    settings = Settings(
        sweeps=schedule.last_sweep + 1,
        chains=1,
        samples=1,
        spelling_order=spelling_order,
        unigram_sweeps=DEFAULTS[corpus.kind]["unigram_sweeps"] * are_long,
        acoustic_scale=ACOUSTIC_SCALE,
        insertion_bonus=0.0,
        beam=beam or DEFAULTS[corpus.kind]["beam"],
    )
    settings = with_defaults(settings, DEFAULTS[corpus.kind], len(corpus))
    plan = Plan(settings, _AnyOrder(settings, LatticeSource, order), {})
    with open_workers(Execution()) as workers:
        chain = Chain(plan, material, 0, threads=workers.slots)
        assert isinstance(chain.words, NestedWords)
        for number in range(schedule.last_sweep + 1):
            power = schedule.inverse_temperature(number)
            chain.sweep(inverse_temperature=power)
            yield Outcome(number, power, chain.words.model, chain.paths)
