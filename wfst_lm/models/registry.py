"""One row a family of models."""

from wfst_lm.errors import InputError
from wfst_lm.models.family import Family
from wfst_lm.models.nested.family import NestedFamily
from wfst_lm.models.npb_daa.daa_family import DaaFamily
from wfst_lm.models.npb_daa.family import HlmFamily
from wfst_lm.models.recognizer.family import RecognizerFamily
from wfst_lm.models.speech.gaussian.family import SpeechFamily
from wfst_lm.models.speech.templates.family import TemplateFamily
from wfst_lm.options.learning import Settings

_ROWS: tuple[type[Family], ...] = (
    NestedFamily,
    RecognizerFamily,
    TemplateFamily,
    SpeechFamily,
    HlmFamily,
    DaaFamily,
)
FAMILIES = {family.name: family for family in _ROWS}


def family_for(settings: Settings, kind: str) -> Family:
    """The first family that serves these settings and this kind of input."""
    for family in _ROWS:
        if family.serves(settings, kind):
            return family(settings)
    raise InputError(f"--word-model {settings.word_model} takes audio or features, not {kind}")
