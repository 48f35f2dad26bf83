"""Edits that were made in the browser since the last round, applied without learning again."""

from dataclasses import replace
from pathlib import Path

from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotations, HeldWord, Statements
from wfst_lm.annotations.rounds.interviewers import words_under
from wfst_lm.annotations.rounds.statements import difference
from wfst_lm.annotations.rounds.words import names_since, outdated_words
from wfst_lm.formats.annotations.tiers import Timeline
from wfst_lm.formats.files.access import checksum
from wfst_lm.formats.sound.audio import excerpt_of
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Segmentation
from wfst_lm.runs.description import Description, read_description
from wfst_lm.runs.recordings import located
from wfst_lm.runs.results import as_shown, read_held
from wfst_lm.tasks.draft.finding import CORRECTIONS, RUN


def corpus_of(run: Path, description: Description) -> SpeechCorpus:
    """The run's recordings that are still there, without reading them again."""
    places = located(description.recordings, description.contents, run, check=False)
    paths = {name: Path(path) for name, path in places.items() if excerpt_of(path)[0].is_file()}
    return SpeechCorpus(
        ids=tuple(paths),
        kind="audio",
        recordings=tuple(paths.values()),
        speakers=tuple(description.speakers.get(name, "") for name in paths),
        checksums={str(path): description.contents[name] for name, path in paths.items()},
    )


def pending_record(folder: Path) -> Annotations:
    """The project's record, with the edits that no round has taken up yet."""
    run = folder / RUN
    description = read_description(run)[0]
    held, read = read_held(run, description.contents), set(description.inputs.values())
    files = [x for x in (folder / CORRECTIONS).glob("[!.]*.json") if checksum(x) not in read]
    return read_annotations(files, corpus_of(run, description), held) if files else held


def with_pending(found: Segmentation, then: Annotations, now: Annotations) -> Segmentation:
    """A run's words under their new names, without those that the user has since ruled out."""
    names, shown, result = names_since(then, now), as_shown(found, then)[0], {}
    for key, words in found.items():
        held = now.recordings.get(key, Statements())
        news, ticks = difference(held, then.recordings.get(key, Statements())), Timeline(held.words)
        tokens = [HeldWord(x.begin, x.end, names.get(x.label, x.label)) for x in shown[key]]
        drafted = Statements(words=tuple(tokens))
        gone = {*outdated_words(drafted, news.utterances)}
        gone |= {*words_under(news.marks, replace(drafted, utterances=held.utterances))}
        result[key] = [
            replace(word, name=token.name)
            if token.name != old.label or any(x.name == token.name for x in ticks.coinciding(token))
            else word
            for word, old, token in zip(words, shown[key], tokens, strict=True)
            if token not in gone
        ]
    return result
