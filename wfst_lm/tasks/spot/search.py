"""From recordings, and examples or typed words, to hits."""

from collections import defaultdict
from itertools import islice
from pathlib import Path

from wfst_lm.acoustic.frontends.encoder import Encoder
from wfst_lm.acoustic.frontends.pretrained.loading import default_encoder, has_pytorch
from wfst_lm.acoustic.frontends.registry import search_encoder
from wfst_lm.annotations.reading import read_annotations
from wfst_lm.annotations.record import Annotations
from wfst_lm.annotations.rounds.identity import for_corpus
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.access import StrPath
from wfst_lm.lattice.corpus import Corpus, SpeechCorpus
from wfst_lm.notes import collecting_notes, note
from wfst_lm.options.reading import TextOptions
from wfst_lm.options.spot import NO_ENCODER, SpotOptions
from wfst_lm.progress import tracked
from wfst_lm.tasks.spot.examples import Examples, examples_in
from wfst_lm.tasks.spot.hits import Hit, Spotting, wanted_words
from wfst_lm.tasks.spot.index import Index, Stretch
from wfst_lm.tasks.spot.indexing import index_of
from wfst_lm.tasks.spot.tuning import TUNING
from wfst_lm.workers import Hardware, usable_cores


def spot(corpus: Corpus, examples: StrPath | None, options: SpotOptions) -> Spotting:
    """With a run, search for spellings. Otherwise search for what sounds like the examples."""
    if not isinstance(corpus, SpeechCorpus):
        raise InputError(f"spot searches recordings, and this input is {corpus.kind}")
    if not (examples or (options.run and (options.word or options.words is not None))):
        raise InputError("spot needs --examples, or --run together with --word or --words")
    options, text = options.without((), ""), TextOptions.among(corpus.choices)
    wanted = [] if options.words is None else wanted_words(options.words, text)
    typed = [options.word] if isinstance(options.word, str) else options.word
    wanted = list(dict.fromkeys([*wanted, *(wanted_words(typed, text) if typed else ())]))
    hardware = Hardware(options.jobs or usable_cores(), options.device)
    note(*corpus.notes)
    if options.run:
        return _with_run(corpus, examples, wanted, options, hardware)
    held = _read(examples, corpus, Annotations(), options)
    encoder = _encoder(corpus, options.encoder, hardware)
    if not (found := examples_in(corpus, held, wanted, encoder)):
        problem = "none of --words is" if wanted else "no word is marked or transcribed"
        advice = "name the tier with --word-tier or --utterance-tier"
        raise InputError(f"{problem} here; {advice}", examples)
    hits = find_hits(index_of(corpus, encoder), corpus.ids, found, held, options.top)
    return Spotting(hits, held)


def _encoder(corpus: SpeechCorpus, name: str | None, hardware: Hardware) -> Encoder | None:
    """The named encoder, or else the default one wherever it can run."""
    if name == NO_ENCODER or (name is None and corpus.kind != "audio"):
        return None
    if name is None and not has_pytorch():
        note("with the `encoder` extra installed, spot finds far more, most of all in other voices")
        return None
    return search_encoder(str(name or default_encoder()), hardware)


def _with_run(
    corpus: SpeechCorpus,
    examples: StrPath | None,
    wanted: list[str],
    options: SpotOptions,
    hardware: Hardware,
) -> Spotting:
    # Search by example starts sooner without the models.
    from wfst_lm.runs.run import Run, read_run
    from wfst_lm.tasks.spot.typed import find_typed

    given: object = options.run
    run = given if isinstance(given, Run) else read_run(Path(str(given)))
    with collecting_notes():  # Other recordings than the run's are quite usual here.
        held = for_corpus(run.annotations, corpus)
    held = _read(examples, corpus, held, options)
    if not (wanted := wanted or [name for name, is_spelled in held.spelled.items() if is_spelled]):
        raise InputError("no word is marked here; give --words", examples)
    note(*filter(None, [run.description.caveat]))
    return Spotting(find_typed(corpus, run, wanted, held, options.top, hardware), held)


def _read(
    examples: StrPath | None, corpus: SpeechCorpus, earlier: Annotations, options: SpotOptions
) -> Annotations:
    if not examples:
        return earlier
    tiers = {x: getattr(options, x) for x in ("word_tier", "utterance_tier", "translation_tier")}
    held = read_annotations(
        examples, corpus, earlier, encoding=corpus.choices.get("encoding"), **tiers
    )
    note(*held.notes)
    return held


def find_hits(
    index: Index, ids: tuple[str, ...], examples: Examples, annotations: Annotations, top: int
) -> list[Hit]:
    """The hits, which avoid the examples and all other words that have been marked."""
    marked, rejected = [each for own in examples.values() for each in own], defaultdict(list)
    for place, name in enumerate(ids):
        if held := annotations.recordings.get(name):
            marked += [Stretch(place, word.begin, word.end) for word in held.words]
            for row in held.rejected:
                rejected[row.label].append(Stretch(place, row.begin, row.end))
    known = index.mask(marked)
    hits, unusable, plentiful = [], [], []
    for name, own in tracked("searching", examples.items(), len(examples)):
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
