"""When lattices beat best paths, and when the word order matters: docs/benchmarks/lattices.md.

python tools/benchmark_claims.py DATA [--sets librispeech kaldi]
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import measuring
import numpy as np
from benchmark_letters import Bench, Row

import wfst_lm
from wfst_lm.lattice.corpus import LatticeCorpus, kind_of
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.lattice.prune import prune
from wfst_lm.lattice.summary import best_transcripts
from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import symbol_errors
from wfst_lm.models.nested.calibration import cost_spread
from wfst_lm.models.nested.weighing import choose_weights, saved_weights
from wfst_lm.options.learning import Settings

FOLDS, CHAINS = 4, 4


class Trial(NamedTuple):
    splits: list[tuple[LatticeCorpus, LatticeCorpus]]
    references: Transcripts

    @classmethod
    def of(cls, bench: Bench, name: str) -> "Trial":
        if name == "librispeech":
            paths = [bench.data / name / part for part in ("train", "test")]
            first, second = (wfst_lm.read_transcripts(f"{path}.ref") for path in paths)
            return cls([tuple(map(wfst_lm.read, paths))], first | second)
        corpus = wfst_lm.read(bench.data / "timit/kaldi")
        references = wfst_lm.read_transcripts(bench.data / "timit/kaldi.ref")
        folds = np.arange(len(corpus)) * FOLDS // len(corpus)
        splits = [(taken(corpus, folds != x), taken(corpus, folds == x)) for x in range(FOLDS)]
        return cls(splits, references)

    def error(self, found: Transcripts) -> str:
        wanted = {name: self.references[name] for name in found}
        length = sum(len(word) for words in wanted.values() for word in words)
        return f"{100 * sum(symbol_errors(found, wanted)) / length:.1f}"

    def rescored(self, every: int, beam: float | None, order: int = 3) -> str:
        """The beam is in spreads. Without one, the model is learned from the transcripts."""
        found = {}
        for whole, test in self.splits:
            settings, estimates = choose_weights(Settings(), train := whole[::every])
            weights = saved_weights(estimates, kind_of(whole))
            if beam is None:
                given = {name: self.references[name] for name in train.ids}
                text = {name: [x for word in words for x in word] for name, words in given.items()}
                flags = {"segmented": given, "spelling_order": 6, "sweeps": 3}
                model = wfst_lm.learn(text, order=order, chains=CHAINS, **flags)
            else:
                width = beam * cost_spread(whole.pack)
                pack = LatticePack.from_lattices([prune(each, beam=width) for each in train])
                model = wfst_lm.learn(
                    dataclasses.replace(train, pack=pack),
                    order=order,
                    chains=CHAINS,
                    acoustic_scale=settings.acoustic_scale,
                    insertion_bonus=settings.insertion_bonus,
                )
            found |= model.decode(
                test, acoustic_scale=weights.acoustic_scale, insertion_bonus=weights.insertion_bonus
            )
        return self.error({name: [x.symbols for x in words] for name, words in found.items()})


def taken(corpus: LatticeCorpus, mask: np.ndarray) -> LatticeCorpus:
    places = np.flatnonzero(mask)
    ids = tuple(corpus.ids[each] for each in places)
    return dataclasses.replace(corpus, ids=ids, pack=corpus.pack.take(places))


def claims(bench: Bench, sets: Sequence[str]) -> Iterator[Row]:
    columns = {
        "from best paths": (0, 3),
        "from thin lattices": (0.5, 3),
        "from lattices": (np.inf, 3),
        "the same, order 1": (np.inf, 1),
        "from transcripts": (None, 3),
        "the same, order 1 ": (None, 1),
    }
    yield "set", "training symbols", "no model", *map(str.strip, columns)
    for name in sets:
        trial = Trial.of(bench, name)
        plain = {x: y for _, test in trial.splits for x, y in best_transcripts(test).items()}
        for every in (16, 4, 1) if name == "librispeech" else (4, 1):
            train = trial.splits[0][0][::every]
            size = sum(len(word) for each in train.ids for word in trial.references[each])
            errors = (trial.rescored(every, *column) for column in columns.values())
            yield name, f"{size:,}", trial.error(plain), *errors


if __name__ == "__main__":
    measuring.print_chosen_tables(__doc__, Bench, [claims], ["librispeech", "kaldi"], {})
