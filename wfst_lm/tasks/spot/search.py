"""From recordings and examples to hits."""

from collections import defaultdict
from itertools import islice
from typing import NamedTuple

from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.reading import read_annotations
from wfst_lm.formats.annotations.record import Annotations
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import Corpus, SpeechCorpus
from wfst_lm.notes import note
from wfst_lm.options.spot import SpotOptions
from wfst_lm.tasks.spot.index import Index, Stretch
from wfst_lm.tasks.spot.indexing import index_of
from wfst_lm.tasks.spot.tuning import TUNING


class Hit(NamedTuple):
    """A place where a word may be said. Times are seconds."""

    word: str
    id: str
    start: float
    end: float
    score: float
    """How like the word's examples it sounds: a mean cosine, so at most 1."""


class Spotting(NamedTuple):
    hits: list[Hit]
    """Word by word, with each word's best hit first."""
    annotations: Annotations


def spot(corpus: Corpus, examples: StrPath, options: SpotOptions) -> Spotting:
    """Find the other places where the words annotated in `examples` are said."""
    if not isinstance(corpus, SpeechCorpus):
        raise InputError(f"spot searches recordings, and this input is {corpus.kind}")
    encoding = corpus.choices.get("encoding")
    annotations = read_annotations(examples, corpus, word_tier=options.word_tier, encoding=encoding)
    if not any(held.words for held in annotations.recordings.values()):
        cause = (
            "there is no word with times to search for; name the examples' tier with --word-tier"
        )
        raise InputError(cause, examples)
    note(*corpus.notes, *annotations.notes)
    hits = find_hits(index_of(corpus, options), corpus.ids, annotations, options.top)
    if corpus.kind == "audio" and not options.encoder:
        note("--encoder openai/whisper-small would find more, most of all in other voices")
    return Spotting(hits, annotations)


def find_hits(index: Index, ids: tuple[str, ...], annotations: Annotations, top: int) -> list[Hit]:
    """The hits, which avoid all that is annotated already."""
    examples, rejected = defaultdict(list), defaultdict(list)
    for place, name in enumerate(ids):
        if held := annotations.recordings.get(name):
            for word in held.words:
                examples[word.name].append(Stretch(place, word.begin, word.end))
            for row in held.rejected:
                rejected[row.label].append(Stretch(place, row.begin, row.end))
    known = index.mask([stretch for own in examples.values() for stretch in own])
    hits, unusable, plentiful = [], [], []
    for name, own in examples.items():
        usable = [stretch for stretch in own if _is_usable(stretch, index)]
        unusable += [name] * (len(usable) < len(own))
        plentiful += [name] * (len(usable) > TUNING.most_examples)
        if usable:
            found = index.search(_spread(usable), known | index.mask(rejected[name]))
            for (place, begin, end), score in islice(found, top):
                hits.append(Hit(name, ids[place], round(begin, 3), round(end, 3), round(score, 4)))
    longest = TUNING.longest_example_seconds
    findings = {
        f"examples over {longest:g} s or outside their recording are not used": unusable,
        f"only {TUNING.most_examples} examples of each of these words are used": plentiful,
    }
    note(*(f"{what}: {listed(names)}" for what, names in findings.items() if names))
    return hits


def _is_usable(example: Stretch, index: Index) -> bool:
    return example.end - example.begin <= TUNING.longest_example_seconds and index.covers(example)


def _spread(examples: list[Stretch]) -> list[Stretch]:
    """Taken evenly through the corpus, so that they have as many voices as possible."""
    count = min(len(examples), TUNING.most_examples)
    return [examples[number * len(examples) // count] for number in range(count)]
