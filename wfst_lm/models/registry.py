"""Which word model and which source a run gets, and which options those take."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.lattice.corpus import Corpus, LatticeCorpus, SpeechCorpus, kind_of
from wfst_lm.models.family import Family
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.nested.source import LatticeSource, TextSource
from wfst_lm.models.npb_daa.family import HlmFamily
from wfst_lm.models.npb_daa.one_best import OneBestSource
from wfst_lm.models.npb_daa.source import HlmSource
from wfst_lm.models.source import SourceModel
from wfst_lm.models.speech.registry import SPEECH_MODELS, choose_speech_model
from wfst_lm.models.supervision import Earlier, Supervision, read_supervision
from wfst_lm.options.declaration import declaration_of
from wfst_lm.options.learning import Settings
from wfst_lm.options.word_models import require_taken
from wfst_lm.workers import Workers

SourceType = type[SourceModel[Any, Any]]

_JOINT = list(SPEECH_MODELS)
_OTHERS: list[SourceType] = [TextSource, LatticeSource, OneBestSource, HlmSource]
SOURCES: dict[str, SourceType] = {each.name: each for each in (*_OTHERS, *_JOINT)}
"""By the type that a run saves."""
_CHOOSING = frozenset({"encoder", "recognizer", "annotations", "spelled_like"})
"""Options by which the user says what model they want now, whatever an earlier run had."""


def family_of(settings: Settings, source: str) -> Family[Any]:
    word_model = HlmFamily if settings.word_model == "hdp-hlm" else NestedFamily
    return word_model(settings, SOURCES[source])


def choose_family(
    corpus: Corpus, given: Settings, earlier: Earlier | None, workers: Workers
) -> tuple[Family[Any], Supervision]:
    """The family's settings lack the options that it does not take, which get a note."""
    require_taken(given, given.word_model)
    if earlier and given.word_model == "nested":
        given = _with_inherited(given, earlier)
    sources, kind, asked = _candidates(corpus, given), kind_of(corpus), given.changed()
    if given.learn_transducer and isinstance(corpus, SpeechCorpus) and not given.recognizer:
        raise InputError("--learn-transducer takes text, lattices, or speech with --recognizer")
    given = given.without(_idle(sources), f"on {kind}")
    supervision = read_supervision(corpus, given, earlier)
    source, where = sources[0], f"on {kind}"
    if isinstance(corpus, SpeechCorpus) and len(sources) > 1:
        source, given = choose_speech_model(corpus, given, supervision, workers)
        where = f"with {SPEECH_MODELS[source]}"
    for name in asked:
        if name in source.refuses:
            raise InputError(source.refuses[name])
    return family_of(given.without(_idle([source]), where), source.name), supervision


def _candidates(corpus: Corpus, given: Settings) -> Sequence[SourceType]:
    if not isinstance(corpus, LatticeCorpus):
        joint = [each for each in _JOINT if given.recognizer or "recognizer" not in each.takes]
        return joint if given.word_model == "nested" else [SOURCES[given.word_model]]
    if given.word_model != "nested":
        kind = kind_of(corpus)
        raise InputError(f"--word-model {given.word_model} takes audio or features, not {kind}")
    return [TextSource if corpus.kind == "text" and given.transducer is None else LatticeSource]


def _idle(sources: Sequence[SourceType]) -> frozenset[str]:
    """The options that only other sources take."""
    special = frozenset().union(*(each.takes for each in SOURCES.values()))
    return special.difference(*(each.takes for each in sources))


def _with_inherited(given: Settings, earlier: Earlier) -> Settings:
    """The earlier run's options, but for those that would displace what is given now."""
    choices = _CHOOSING.intersection(given.changed())
    possible = [x for x in _JOINT if choices <= x.takes and given.speech_model in (None, x.name)]
    inherited = {
        field.name: getattr(earlier.settings, field.name)
        for field in fields(given)
        if declaration_of(field).inherited and field.name not in earlier.defaulted
    }
    if inherited.get("speech_model") not in [each.name for each in possible]:
        inherited.pop("speech_model", None)
    idle = frozenset(inherited).difference(*(each.takes for each in possible))
    return given.filled({name: value for name, value in inherited.items() if name not in idle})
