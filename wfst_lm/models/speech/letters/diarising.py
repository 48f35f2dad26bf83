"""Diarisation of a corpus: which stretches are drafted, and who speaks in them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from wfst_lm.acoustic.diarisation.classification import Examples
from wfst_lm.acoustic.diarisation.regions import find_regions, has_other_language, users_regions
from wfst_lm.acoustic.diarisation.segments import Segments, segments_of
from wfst_lm.acoustic.diarisation.tuning import TUNING
from wfst_lm.acoustic.frontends.encoder import Encoder, content_keys
from wfst_lm.annotations.record import Statements
from wfst_lm.formats.files.arrays import Arrays, arrays_under, json_array, json_value, prefixed
from wfst_lm.formats.sound.audio import audio_duration
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Region, Regions
from wfst_lm.notes import note


class Diarisation(NamedTuple):
    regions: Regions
    examples: Examples
    """What new recordings are classified by."""

    def state(self) -> Arrays:
        columns = {
            name: json_array(each.tolist()) if each.dtype.kind == "U" else each.astype(np.float32)
            for name, each in self.examples._asdict().items()
        }
        return {"regions": json_array(self.regions), **prefixed(examples=columns)}

    @classmethod
    def restore(cls, state: Arrays) -> Self | None:
        """None for a run that drafted all of its recordings, whatever they held."""
        if "regions" not in state:
            return None
        columns = dict(arrays_under(state, "examples."))
        columns |= {x: np.array(json_value(columns[x]), str) for x in ("kinds", "speakers")}
        rows = json_value(state["regions"]).items()
        return cls({name: [Region(*x) for x in own] for name, own in rows}, Examples(**columns))


def diarise(
    corpus: SpeechCorpus,
    encoder: Encoder,
    said: Mapping[str, Statements],
    earlier: Diarisation | None,
    *,
    all_speech: bool,
) -> Diarisation:
    """Classify the recordings by what the user has `said`, and by an earlier run's examples."""
    paths = {name: Path(str(corpus[name])) for name in corpus.ids}
    keys = dict(zip(corpus.ids, content_keys(corpus), strict=True))
    seconds = {name: audio_duration(path) for name, path in paths.items()}
    given = {name: users_regions(each) for name, each in said.items()}

    def segments(names: Sequence[str], *, identifies: bool) -> dict[str, Segments]:
        own = [paths[x] for x in names], [keys[x] for x in names]
        return dict(zip(names, segments_of(*own, encoder, identifies=identifies), strict=True))

    # A corpus that is cut into sentences is seldom in two languages, and a sample shows if it is.
    clips = [name for name in corpus.ids if seconds[name] < TUNING.clip]
    clips *= len(clips) >= TUNING.many_clips
    later = [name for name in clips if int(keys[name], 16) % TUNING.clip_sample]
    first = sorted(set(corpus.ids).difference(later))
    found = segments(first, identifies=not all_speech)
    is_mixed = not all_speech and (
        any(x.kind == "foreign" for own in given.values() for x in own)
        or (earlier is not None and "foreign" in earlier.examples.kinds)
        or has_other_language(found, given)
    )
    found |= segments(later, identifies=is_mixed)
    ordered, examples = {name: found[name] for name in corpus.ids}, earlier and earlier.examples
    regions, examples = find_regions(
        ordered, seconds, given, examples, finds_foreign=not all_speech
    )
    # The user's table of speakers stands, except where their tiers tell a recording's apart.
    for name, speaker in zip(corpus.ids, corpus.speakers, strict=True):
        if speaker and not any(x.speaker for x in given.get(name, ())):
            regions[name] = [each._replace(speaker="") for each in regions[name]]
    _note_undrafted(regions.values())
    return Diarisation(regions, examples)


def _note_undrafted(regions: Iterable[Sequence[Region]]) -> None:
    seconds = defaultdict[str, float](float)
    for region in (region for own in regions for region in own):
        seconds[region.kind] += region.end - region.begin
    if seconds["foreign"]:
        note(
            f"{seconds['foreign'] / 60:.1f} minutes are in another language, and are not drafted "
            "(see regions.tsv and --all-speech)"
        )
    if seconds["noise"]:
        note(f"{seconds['noise'] / 60:.1f} minutes of sound are no speech, and are not drafted")
