"""One row for each acoustic model that is learned with the nested model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from wfst_lm.acoustic.frontends.pretrained.loading import has_pytorch
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.models.source import SourceModel
from wfst_lm.models.speech.gaussian.spellings import Spellings
from wfst_lm.models.speech.letters.model import Letters
from wfst_lm.models.speech.recognizer import Recognizer
from wfst_lm.models.speech.templates.model import Templates
from wfst_lm.models.supervision import Supervision
from wfst_lm.options.learning import Settings


class SpeechRow(NamedTuple):
    model: type[SourceModel[SpeechCorpus, Any]]
    where: str
    """How a note says that an option does nothing here."""
    is_default: Callable[[Settings, Supervision, str], bool]
    """Whether it suits these settings, what was given, and this kind of input."""


def _wants_letters(settings: Settings, given: Supervision, kind: str) -> bool:
    annotated = (*given.annotations.recordings.values(), *given.annotations.absent.values())
    has_transcript = given.unsegmented or any(x.text for each in annotated for x in each.utterances)
    continues = given.earlier and given.earlier.source == Letters.name
    # The default encoder does not take a run away from the templates that it continues.
    is_templates = given.earlier and given.earlier.source == Templates.name
    has_encoder = settings.encoder or (kind == "audio" and has_pytorch() and not is_templates)
    return bool(settings.spelled_like or continues or (has_encoder and has_transcript))


def _wants_templates(settings: Settings, given: Supervision, kind: str) -> bool:
    continues = given.earlier and given.earlier.source == Templates.name
    taught = settings.annotations, settings.segmented, settings.transcribed
    return any((continues, settings.encoder, *taught))


SPEECH_ROWS = (
    SpeechRow(Recognizer, "with --recognizer", lambda settings, *_: bool(settings.recognizer)),
    SpeechRow(Letters, "with the letters model", _wants_letters),
    SpeechRow(Templates, "with templates", _wants_templates),
    SpeechRow(Spellings, "without templates", lambda *_: True),
)
"""Without `--speech-model`, the first that is a default for what was given is chosen."""
