"""Giving a running chain new lattices, as an acoustic model of the user's own does."""

from dataclasses import replace

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus
from wfst_lm.lattice.paths import NO_PATH, Paths
from wfst_lm.metrics.ids import absent_ids
from wfst_lm.models.nested.initialisation import FixedMaterial
from wfst_lm.models.nested.source import FixedSource, supervised
from wfst_lm.models.nested.words import nested_model_of
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import collecting_notes
from wfst_lm.sampling.chain import Chain, with_room


def supply_lattices(chain: Chain, corpus: Corpus, given: Supervision) -> FixedMaterial:
    """Make these lattices the chain's source, and return its new material."""
    old = chain.source
    assert isinstance(old, FixedSource)
    if not isinstance(corpus, LatticeCorpus):
        raise InputError(f"a sweep takes lattices, text or posteriors, not {corpus.kind}")
    ids = tuple(dict.fromkeys(old.ids))
    if missing := absent_ids(ids, corpus.ids):
        raise InputError(f"the new lattices lack {missing}")
    places = {name: place for place, name in enumerate(corpus.ids)}
    if not corpus.skip_bad and (extra := absent_ids(places, ids)):
        raise InputError(f"the sampler did not start with {extra}")
    pack = corpus.pack.take(np.array([places[name] for name in ids]))
    with collecting_notes():  # They were given when the chain started.
        ordered = replace(corpus, ids=ids, pack=pack, skip_bad=False)
        corpus, knowledge, channel = supervised(ordered, old.settings, given, old.symbols)
    if unknown := corpus.symbols[len(old.symbols) :]:
        raise InputError(f"the sampler's first lattices had none of {listed(unknown)}")
    sizes = corpus.pack.longest_paths()
    material = FixedMaterial(ids, old.symbols, corpus.pack, sizes, knowledge, channel=channel)
    paths = chain.paths if ids == old.ids else _rejoined(chain, ids)
    chain.source = old.restore(material, old.settings, old.parameters())
    chain.free, chain.paths = material.free, with_room(paths, chain.source)
    return material


def _rejoined(chain: Chain, ids: tuple[str, ...]) -> Paths:
    """The chain's paths, recounted with the windows of each long utterance joined again."""
    model, paths = nested_model_of(chain.words), chain.paths.compact()
    generator = chain.plan.generator(chain.index, chain.sweeps_done, 2)
    firsts = np.sort(np.unique(chain.source.ids, return_index=True)[1])
    offsets = np.append(paths.offsets[firsts], paths.offsets[-1])
    lengths = np.where(np.minimum.reduceat(paths.lengths, firsts) < 0, NO_PATH, np.diff(offsets))
    joined = Paths(offsets, lengths, np.add.reduceat(paths.costs, firsts), paths.steps)
    model.remove(paths, np.arange(paths.size), generator, weigh=False)
    model.add(joined, np.arange(len(ids)), generator, weigh=False)
    return joined
