"""The material and the default settings of the spellings model."""

from collections.abc import Callable
from dataclasses import replace

from wfst_lm.acoustic.hsmm.clustering import VARIED_SECONDS
from wfst_lm.acoustic.phones.model import PhoneHmms
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Spelling
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.source import Prepared
from wfst_lm.models.speech.gaussian.acoustics import restore_acoustics
from wfst_lm.models.speech.gaussian.model import MOST_UNITS
from wfst_lm.models.speech.gaussian.pieces import GaussianSpeech, cut_speech
from wfst_lm.models.speech.material import NAMELESS_UNITS
from wfst_lm.models.supervision import Supervision
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.spelling import spellings_of
from wfst_lm.workers import Workers

_DEFAULTS = {
    "sweeps": 32,
    "burn_in": 26,
    "samples": 3,
    "chains": 2,
    "order": 1,
    "spelling_order": 1,
}
_SEARCH = {"acoustic_scale": 0.115, "insertion_bonus": 0.3, "beam": 10.0}
_VARIED = {"max_units": 128, "acoustic_scale": 0.3, "sweeps": 8, "burn_in": 5}
"""For fluent speech, and more than a few minutes of any. Exact spellings hardly repeat there, so a
language model with more say, or more sweeps, would only blur the units."""
_CONTINUED = {"sweeps": 4, "burn_in": 1, "chains": 1}
_UNIT_OPTIONS = ("unit_model", "phone_model", "max_units")


def prepare_spellings(
    corpus: SpeechCorpus,
    settings: Settings,
    given: Supervision,
    workers: Workers,
    repeats: Callable[[GaussianSpeech], bool],
) -> Prepared[GaussianSpeech]:
    """The material and the settings. `repeats` tries whether speech has words that repeat."""
    earlier, phones, words = given.earlier, given.phones, dict[Spelling, int]()
    state = earlier.sample.source if earlier else None
    if earlier:
        settings = replace(settings, **{x: getattr(earlier.settings, x) for x in _UNIT_OPTIONS})
        phones = PhoneHmms.load(settings.phone_model) if settings.phone_model else None
        steps = earlier.sample.paths.compact().steps
        words = dict.fromkeys(spellings_of(steps, earlier.symbols), 1)
    fitted = phones or (restore_acoustics(state) if state else None)
    speech = replace(
        cut_speech(corpus, settings, workers.map, fitted.transform if fitted else None),
        phones=phones,
        engine=settings.engine,
        transducer=given.transducer,
        known_words=words | _known_words(given, phones),
        inherited=state,
    ).require_enough()
    is_long = speech.seconds > VARIED_SECONDS
    is_fluent = not phones and (is_long or not repeats(speech))
    speech = replace(speech, has_fine_units=is_fluent and not is_long)
    defaults = _DEFAULTS | _SEARCH | (_VARIED if is_fluent else MOST_UNITS)
    defaults |= _CONTINUED if earlier else {}
    return Prepared(with_defaults(settings, defaults, len(corpus)), speech)


def trial_settings(utterances: int) -> Settings:
    """One short chain, with the defaults for careful speech."""
    return with_defaults(
        Settings(chains=1, sweeps=10), _DEFAULTS | _SEARCH | MOST_UNITS, utterances
    )


def _known_words(given: Supervision, phones: PhoneHmms | None) -> dict[Spelling, int]:
    if not given.listed:
        return {}
    if phones is None:
        raise InputError(NAMELESS_UNITS)
    words = given.known_words(phones.names[1:])
    if foreign := sorted({symbol for word in words for symbol in word} - set(phones.names[1:])):
        raise InputError(
            f"the phone model lacks these symbols of the known words: {listed(foreign)}"
        )
    return words
