"""Laying later annotations over earlier ones."""

from wfst_lm.formats.annotations.record import Annotation, Annotations
from wfst_lm.formats.annotations.tiers import Timeline


def merged(earlier: Annotations, later: Annotations) -> Annotations:
    """Both together. Where they speak of the same stretch of sound, `later` is right."""
    recordings = dict(earlier.recordings)
    for name, annotation in later.recordings.items():
        recordings[name] = overlaid(recordings.get(name, Annotation()), annotation)
    return Annotations(
        recordings,
        {**earlier.glosses, **later.glosses},
        tuple(sorted({*earlier.symbols, *later.symbols})),
        {**earlier.absent, **later.absent},
        {**earlier.checksums, **later.checksums},
        earlier.notes + later.notes,
    )


def overlaid(earlier: Annotation, later: Annotation) -> Annotation:
    spoken, held = Timeline(later.utterances), Timeline(later.words)
    rejected = Timeline(later.rejected)
    utterances = [
        old
        for old in earlier.utterances
        if not any(
            new.speaker == old.speaker or not (new.speaker and old.speaker)
            for new in spoken.coinciding(old)
        )
    ]
    words = [
        held.trimmed(old)
        for old in earlier.words
        if not held.coinciding(old) and all(no.label != old.name for no in rejected.coinciding(old))
    ]
    still_rejected = [
        old
        for old in earlier.rejected
        if all(new.name != old.label for new in held.coinciding(old))
    ]
    return Annotation(
        tuple(sorted({*utterances, *later.utterances})),
        tuple(sorted([*(word for word in words if word.begin < word.end), *later.words])),
        tuple(sorted({*still_rejected, *later.rejected})),
        later.source or earlier.source,
    )
