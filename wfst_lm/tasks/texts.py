"""A run's draft as running text, as subtitles and as FLEx's interlinear text."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from wfst_lm.acoustic.scripts import texts_of
from wfst_lm.annotations.record import Annotations
from wfst_lm.formats.files.atomic import file_stems, write_atomically
from wfst_lm.formats.text.flextext import write_flextext
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.formats.text.subtitles import Cue, running_text, srt, webvtt
from wfst_lm.runs.recordings import Sound
from wfst_lm.runs.sentences import TranscriptRow

_WHAT = {
    "txt": "running text",
    "srt": "SRT subtitles",
    "vtt": "WebVTT subtitles",
    "flextext": "interlinear text for FieldWorks",
}


def write_texts(
    folder: Path,
    kinds: Sequence[str],
    transcript: Mapping[str, Sequence[TranscriptRow]],
    sound: Sound,
    held: Annotations,
    systems: tuple[str, str],
    caveat: str,
) -> dict[str, str]:
    """Write a file of each kind for each recording, and return what each kind is, by its name."""
    stems, glosses = file_stems(transcript), _sole_glosses(held)
    orthography = Orthography.of(texts_of(held), held.graphemes, held.symbols)
    for name, rows in transcript.items():
        usual = sound.speakers.get(name, "")
        # Noise is no part of a text, but the reader should see where someone's words are missing.
        cues = [
            Cue(x.begin, x.end, x.speaker or usual * bool(x.text), x.shown, x.translation)
            for x in rows
            if x.shown and x.kind != "noise"
        ]
        texts = {"txt": running_text(cues, caveat), "srt": srt(cues), "vtt": webvtt(cues, caveat)}
        for kind in kinds:
            path, recording = folder / f"{stems[name]}.{kind}", sound.recordings.get(name)
            if kind in texts:
                write_atomically(path, texts[kind])
            else:
                write_flextext(path, name, cues, recording, systems, orthography, glosses, caveat)
    stem = "*" if len(stems) > 1 else next(iter(stems.values()))
    each = f", for each of {len(stems):,} recordings" * (len(stems) > 1)
    return {f"{stem}.{kind}": _WHAT[kind] + each for kind in kinds}


def _sole_glosses(held: Annotations) -> dict[str, str]:
    """The gloss of each word that has just one sense, by the word in small letters."""
    senses = defaultdict(set)
    for own in held.everything.values():
        for gloss in own.glosses:
            senses[gloss.name.lower()].add(gloss.text)
        for entry in (each for each in own.entries if each.gloss):
            senses[entry.name.lower()].add(entry.gloss)
    return {name: min(texts) for name, texts in senses.items() if len(texts) == 1}
