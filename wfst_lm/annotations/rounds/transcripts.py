"""Transcripts of whole recordings, as one more file that the record is kept up to date with."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

from wfst_lm.annotations.record import Annotation, Annotations, Seen, Statements, Utterance
from wfst_lm.annotations.remarks import kind_of_remark
from wfst_lm.annotations.rounds.identity import contents_of, identified, seconds_of
from wfst_lm.annotations.rounds.revising import Reviser, Version
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Interval, Region
from wfst_lm.notes import note

_STAMP = "transcripts"


def with_transcripts(
    record: Annotations,
    texts: Mapping[str, str],
    translations: Mapping[str, str],
    corpus: SpeechCorpus,
    path: str,
) -> Annotations:
    """Each is an utterance as long as its recording. To leave one out is not to withdraw it.

    `path` is empty if they were given in memory.
    """
    work, contents = dict(record.recordings), contents_of(corpus)
    names = dict.fromkeys([*texts, *translations])
    for name in names:
        held = work.get(name, Annotation())
        work[name] = identified(held, name, contents[name], seconds_of(corpus, name))
    reviser = Reviser(
        work, record.respellings, lambda x: note(f"the transcripts: {x}"), record.interviewers
    )
    for name in names:
        text, translation, end = texts.get(name, ""), translations.get(name, ""), work[name].seconds
        kind = kind_of_remark(text)
        said = Statements(
            utterances=(Utterance(0.0, end, "", text),) * bool(text and not kind),
            marks=(Region(0.0, end, kind),) if kind else (),
            translations=(Interval(0.0, end, translation),) * bool(translation),
        )
        digest = hashlib.sha256((ascii(text) + translation).encode()).hexdigest()
        reviser.take(name, Version(Seen(said, stamp=_STAMP, path=path, checksums=(digest,))))
    reviser.settle()
    return replace(record, recordings=reviser.work)
