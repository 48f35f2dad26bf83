"""One Gibbs chain, stepped in the user's own loop."""

from dataclasses import replace
from typing import NamedTuple, Unpack

from wfst_lm.api.inputs import as_corpus
from wfst_lm.api.keywords import LearnKeywords
from wfst_lm.api.learning import corpus_and_settings
from wfst_lm.api.model import Model
from wfst_lm.api.signatures import Keywords, with_keywords
from wfst_lm.api.types import Data
from wfst_lm.errors import InputError
from wfst_lm.lattice.words import Segmentation
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.nested.source import FixedSource
from wfst_lm.models.nested.supplied import supply_lattices
from wfst_lm.models.nested.words import NestedWords
from wfst_lm.models.source import Learned, SourceModel
from wfst_lm.options.execution import Execution
from wfst_lm.options.reading import InputOptions
from wfst_lm.sampling.chain import Chain
from wfst_lm.sampling.records import TraceRow
from wfst_lm.sampling.spelling import segmentation_of
from wfst_lm.search.combine import certain
from wfst_lm.search.given.naming import Namer
from wfst_lm.tasks.learn import prepare_job, run_of
from wfst_lm.workers import open_workers


class PitmanYor(NamedTuple):
    """The parameters that the restaurants of one n-gram order share."""

    discount: float
    strength: float


class Sampler:
    """The chain that `learn` runs, for as many sweeps as you ask for."""

    @with_keywords("LearnKeywords")
    def __init__(self, corpus: Data, **settings: Unpack[LearnKeywords]) -> None:
        """Start a chain. `sweeps` sets no limit, but burn-in and annealing still follow it.

        Parameters
        ----------
        corpus
            Anything that `learn` takes.

        Examples
        --------
        >>> sampler = wfst_lm.Sampler(["thedogran", "thecatran", "adogsat"], seed=1)
        >>> while len(sampler.trace) < 3:
        ...     row = sampler.sweep()
        """
        keywords = Keywords(settings, Sampler.__init__)
        corpus, given = corpus_and_settings(corpus, keywords)
        if given.chains not in (None, 1) or given.shards > 1:
            raise InputError("a Sampler is one chain with no shards; make one for each seed")
        with open_workers(keywords.of(Execution)) as workers:
            self._job = prepare_job(corpus, replace(given, chains=1), workers)
        self._threads, vocabulary = workers.threads, self._job.given.vocabulary
        self._namer = Namer(vocabulary) if vocabulary else None
        self._chain = Chain(self._job.plan, self._job.material, 0, threads=self._threads)

    def sweep(self, lattices: Data | None = None) -> TraceRow:
        """Resample every utterance, and then the parameters. Return the new row of `trace`.

        Parameters
        ----------
        lattices
            New lattices of all the utterances, by the same ids and in the same symbols, for this
            sweep and later ones. They may be in any form that `learn` takes.

        Examples
        --------
        >>> sampler.sweep().sweep == len(sampler.trace)
        True
        """
        if lattices is not None:
            if not isinstance(self._chain.source, FixedSource):
                raise InputError("this sampler makes its own lattices; start one from yours")
            corpus = as_corpus(lattices, InputOptions(), self._job.description.reading)
            material = supply_lattices(self._chain, corpus, self._job.given)
            self._job = replace(self._job, material=material)
        return self._chain.sweep()

    @property
    def segmentation(self) -> Segmentation:
        """The words that were drawn last, by id. On speech and timed lattices they have times."""
        source, paths = self._chain.source, self._chain.paths
        assert isinstance(source, SourceModel)
        names = source.word_names(Learned(source.settings, {}, source.state()))
        drawn = (certain(paths.of(each)) for each in range(paths.size))
        words = segmentation_of(source.ids, drawn, source.symbols, names)
        return self._namer.named(words) if self._namer else words

    @property
    def log_probability(self) -> float:
        """The joint log probability of those words, their seating and their lattices' paths."""
        return self._chain.log_probability(self._job.plan.weights(max(len(self.trace), 1)))

    @property
    def trace(self) -> list[TraceRow]:
        """A row for each sweep so far, with the columns of `trace.tsv`."""
        return list(self._chain.trace)

    @property
    def pitman_yor(self) -> dict[tuple[str, int], PitmanYor]:
        """The current parameters, by `"words"` or `"spelling"` and the n-gram order."""
        model = self._nested()
        levels = model.grammar.forest.levels[list(PitmanYor._fields)].tolist()
        return {key: PitmanYor(*levels[level]) for key, level in sorted(model.levels().items())}

    def fix(
        self,
        model: str,
        order: int,
        *,
        discount: float | None = None,
        strength: float | None = None,
    ) -> None:
        """Hold Pitman-Yor parameters at these values. One that is not given is sampled.

        Parameters
        ----------
        model, order
            A key of `pitman_yor`.
        discount
            From 0, which gives a Dirichlet process, up to but not including 1.
        strength
            Above 0.

        Examples
        --------
        >>> sampler.fix("words", 1, discount=0.0, strength=20.0)
        >>> row = sampler.sweep()
        >>> sampler.pitman_yor["words", 1]
        PitmanYor(discount=0.0, strength=20.0)
        """
        levels = self._nested().levels()
        if (model, order) not in levels:
            raise InputError(f"there is no {(model, order)}; the keys are {sorted(levels)}")
        if not (discount is None or 0 <= discount < 1):
            raise InputError(f"the discount must be at least 0 and below 1, not {discount}")
        if not (strength is None or 0 < strength < float("inf")):
            raise InputError(f"the strength must be above 0, not {strength}")
        self._nested().fix(levels[model, order], discount=discount, strength=strength)

    def model(self) -> Model:
        """The model as the last sweep left it. Later sweeps do not change it.

        Examples
        --------
        >>> row = sampler.sweep()
        >>> sampler.model().segmentation == sampler.segmentation
        True
        """
        if not self._chain.trace:
            raise InputError("there is no model before the first sweep")
        samples = (self._chain.checkpoint().latest,)
        return Model(run_of(self._job, samples, tuple(self._chain.trace), self._threads))

    def _nested(self) -> NestedModel:
        if not isinstance(self._chain.words, NestedWords):
            raise InputError("the HDP-HLM has no Pitman-Yor parameters")
        return self._chain.words.model
