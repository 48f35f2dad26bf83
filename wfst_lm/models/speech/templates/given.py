"""What the user has given beside the recordings, from all the files that may hold it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from wfst_lm.acoustic.transcripts import Script, scripts_of
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.merging import merged
from wfst_lm.formats.annotations.reading import read_annotations
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.text.transcripts import read_transcripts
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Spelling, Transcripts
from wfst_lm.models.knowledge import Knowledge, gather_knowledge, require_ids
from wfst_lm.options.declaration import flag_of
from wfst_lm.options.learning import Settings

_FOREIGN = {
    "phone_model": "--phone-model has units of its own; try --recognizer with that model",
    "transducer": "--transducer would change the spellings that templates are known by",
    "metropolis": "--metropolis cannot make this model's sampler exact",
    "max_word_length": "--max-word-length would forbid some of the candidate words",
}
_IDLE = ("unit_model", "feature_dimensions", "raw_features")


@dataclass
class Given:
    knowledge: Knowledge
    annotations: Annotations
    encoding: str | None
    scripts: list[Script] = field(default_factory=list)
    """Their words are aligned and held."""
    lessons: list[Script] = field(default_factory=list)
    """These only teach the letters, since they do not say where words end."""
    words: list[Spelling] = field(default_factory=list)
    """The words of segmented utterances that are not in the corpus."""


def read_given(
    corpus: SpeechCorpus, settings: Settings, earlier: Annotations, encoding: str | None
) -> Given:
    for name, cause in _FOREIGN.items():
        if getattr(settings, name):
            raise InputError(f"{cause}, so it does not go with --encoder or with annotations")
    if settings.speech_model == "spellings":
        raise InputError("--speech-model spellings takes neither --encoder nor annotations")
    own: dict[str, Any] = dict.fromkeys(
        ["known_words", "segmented", "transcribed", "continue_from"]
    )
    _, knowledge = gather_knowledge(corpus, replace(settings, **own), encoding)
    idle = [field.name for field in settings.changed() if field.name in _IDLE]
    knowledge.notes += [f"{flag_of(name)} does nothing with templates" for name in idle]
    present = {name: earlier.recordings[name] for name in corpus.ids if name in earlier.recordings}
    annotations = Annotations(present, earlier.glosses)
    if settings.annotations is not None:
        tiers = {"word_tier": settings.word_tier, "utterance_tier": settings.utterance_tier}
        read = read_annotations(settings.annotations, corpus, encoding=encoding, **tiers)
        annotations = merged(annotations, read)
        knowledge.checksums |= read.checksums
        knowledge.notes += read.notes
    given = Given(knowledge, annotations, encoding, scripts_of(annotations))

    def transcripts(origin: Any) -> Transcripts:
        if isinstance(origin, Mapping):
            return dict(origin)
        knowledge.checksums[str(origin)] = checksum(origin)
        return read_transcripts(origin, encoding)

    if settings.segmented:
        ids = set(corpus.ids)
        for name, words in transcripts(settings.segmented).items():
            if name not in ids:
                given.words += words
            elif words:
                given.scripts.append(_whole(name, words))
    if settings.transcribed:
        known = transcripts(settings.transcribed)
        require_ids(known, corpus, Path(str(settings.transcribed)))
        given.lessons = [_whole(name, words) for name, words in known.items() if words]
    return given


def _whole(name: str, words: list[Spelling]) -> Script:
    return Script(name, 0.0, math.inf, [("".join(word), word) for word in words])
