"""A finished run in memory, and its files."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wfst_lm.annotations.record import Annotations
from wfst_lm.errors import InputError
from wfst_lm.formats.files.arrays import json_array, json_value, read_arrays, write_arrays
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.table import write_table
from wfst_lm.formats.lattices.openfst_binary import Transducer, serialize_fst
from wfst_lm.fst.channel import TransducerArc, named_arcs, read_transducer
from wfst_lm.lattice.corpus import SPEECH_KINDS
from wfst_lm.lattice.paths import Paths
from wfst_lm.lattice.words import Segmentation, Spelling
from wfst_lm.lm.nested import NestedModel
from wfst_lm.metrics.drafts import Quality
from wfst_lm.models.family import Family, WordTransducers
from wfst_lm.models.nested.channel import USES
from wfst_lm.models.registry import SOURCES, SourceType, family_of
from wfst_lm.models.source import Learned
from wfst_lm.runs import folder as run_folder
from wfst_lm.runs.archives import paths_arrays, paths_from
from wfst_lm.runs.description import FILE_NAME, Description, read_description, write_description
from wfst_lm.runs.folder import QUALITY
from wfst_lm.runs.known import (
    KnownWords,
    certainty,
    certainty_beside_a_model,
    read_known,
    write_known,
    write_lexicon,
)
from wfst_lm.runs.migrations import migrate_reading, migrate_sample
from wfst_lm.runs.recordings import located
from wfst_lm.runs.results import (
    read_held,
    write_annotations,
    write_caveat,
    write_segmentation,
    write_text,
)
from wfst_lm.sampling.records import Snapshot, TraceRow
from wfst_lm.sampling.spelling import segmentation_of, spellings_of
from wfst_lm.sampling.voting import chain_agreement
from wfst_lm.search.combine import Consensus
from wfst_lm.search.given.naming import Namer
from wfst_lm.search.given.vocabulary import Vocabulary


@dataclass(frozen=True, eq=False)
class Run:
    description: Description
    ids: tuple[str, ...]
    symbols: tuple[str, ...]
    samples: tuple[Snapshot, ...]
    """The most probable chain's last sample comes first."""
    answers: tuple[Consensus, ...]
    trace: tuple[TraceRow, ...]
    transducer: Transducer | None = None
    """The user's own, which decoding applies as learning did."""
    annotations: Annotations = field(default_factory=Annotations)
    known: KnownWords = field(default_factory=KnownWords)
    vocabulary: Vocabulary | None = None
    """The user's language model, which learning started from."""

    @property
    def family(self) -> Family[Any]:
        return family_of(self.description.settings, self.description.source)

    @property
    def source_type(self) -> SourceType:
        return self.family.source_type

    @property
    def learned(self) -> Learned:
        """The source as the most probable sample has it."""
        return Learned(
            self.description.settings, self.description.estimates, self.samples[0].source
        )

    @property
    def voters(self) -> tuple[Snapshot, ...]:
        """The samples that decoding uses."""
        return self.samples if self.source_type.voting.across_chains else self.samples[:1]

    def language_model(self, sample: int = 0) -> NestedModel:
        return self.family.language_model(self.samples[sample], len(self.symbols))

    @property
    def answer(self) -> Paths:
        """The answers, end to end."""
        return Paths.from_steps([each.steps for each in self.answers])

    def transducers(self) -> WordTransducers:
        numbering = self.description.numbering
        return self.family.transducers(self.samples[0], self.symbols, numbering, self.answer)

    def word_names(self) -> Mapping[Spelling, str]:
        return self.source_type.word_names(self.learned)

    def quality(self) -> Quality | None:
        return self.source_type.quality(self.learned)

    @cached_property
    def segmentation(self) -> Segmentation:
        return self.words_of(self.ids, self.answers, self.symbols)

    def words_of(
        self, ids: Sequence[str], answers: Iterable[Consensus], symbols: Sequence[str]
    ) -> Segmentation:
        """Paths as words, with whatever names the user has given those."""
        words = segmentation_of(ids, answers, symbols, self.word_names())
        return self.namer.named(words) if self.namer else words

    @cached_property
    def namer(self) -> Namer | None:
        """What gives words their ordinary spellings, if learning started from an ARPA model."""
        if self.vocabulary is None:
            return None
        found = Counter(spellings_of(self.answer.steps, self.symbols))
        return Namer(self.vocabulary, None if self.description.kind == "text" else found)


def write_run(output: run_folder.ResultFolder, run: Run, checkpoints: Path | None = None) -> None:
    """Samples are copied from the folder of the run's `checkpoints`, if it has one."""
    with output.replacing(run.description.inputs, run.annotations) as draft:
        if checkpoints:
            run_folder.copy_samples(checkpoints, draft, run.samples)
        else:
            run_folder.write_samples(draft, run.samples)
        _write_files(draft, run, output.path)


def _write_files(folder: Path, run: Run, home: Path) -> None:
    _, boundary_confidence, word_confidence = zip(*run.answers, strict=True)
    answer = paths_arrays(run.answer) | {
        "boundary_confidence": np.concatenate(boundary_confidence),
        "word_confidence": np.concatenate(word_confidence),
        "names": json_array({"ids": run.ids, "symbols": run.symbols}),
        "samples": np.array([(sample.chain, sample.sweep) for sample in run.samples], np.int64),
    }
    write_arrays(folder / run_folder.ANSWER, answer)
    if run.transducer:
        write_atomically(folder / run_folder.TRANSDUCER, serialize_fst(run.transducer))
    if run.transducer and run.description.settings.learn_transducer:
        uses = np.mean([each.source[USES] for each in run.samples], axis=0).tolist()
        arcs = zip(named_arcs(run.transducer), uses, strict=True)
        rows = ((*arc[:-1], f"{arc.probability:.4g}", round(count, 1)) for arc, count in arcs)
        write_table(folder / "transducer.tsv", (*TransducerArc._fields, "uses"), rows)
    run_folder.write_trace(folder, run.trace)
    pairs = chain_agreement(run.samples, by_time=not run.source_type.voting.across_chains)
    agreement = ((*pair, round(share, 4)) for *pair, share in pairs)
    write_table(folder / "agreement.tsv", ("chain", "other_chain", "agreement"), agreement)
    segmentation = run.segmentation
    write_segmentation(folder, segmentation)
    if run.vocabulary:
        run.vocabulary.save(folder / run_folder.SAMPLES)
        write_text(folder, segmentation)
    rank = certainty_beside_a_model if run.vocabulary else certainty
    write_lexicon(folder, segmentation, run.known, run.annotations, rank)
    write_known(folder, run.known)
    if run.description.kind in SPEECH_KINDS:
        sound, caveat = run.description.sound, run.description.caveat
        encoding = run.description.reading.get("encoding")
        regions = run.source_type.regions(run.learned)
        write_annotations(
            folder, segmentation, sound, home, run.annotations, caveat, encoding, regions
        )
        write_caveat(folder, caveat)
    if quality := run.quality():
        write_atomically(folder / QUALITY, json.dumps(quality._asdict(), indent=1) + "\n")
    write_description(folder, run.description, finished=True)


def read_run(folder: Path) -> Run:
    run_folder.ResultFolder(folder).recover()
    begun = (folder / run_folder.UNFINISHED).exists() and not (folder / FILE_NAME).exists()
    description, finished = read_description(folder / run_folder.UNFINISHED if begun else folder)
    if description.source not in SOURCES:
        cause = f"its model, {description.source}, is from a newer wfst-lm"
        raise InputError(cause, folder / FILE_NAME)
    if not finished:
        raise InputError("this run has not finished; finish it with `learn --resume`", folder)
    with read_arrays(folder / run_folder.ANSWER) as arrays:
        paths, names = paths_from(arrays), json_value(arrays["names"])
        columns = paths.steps, arrays["boundary_confidence"], arrays["word_confidence"]
        answers = map(Consensus, *(np.split(column, paths.offsets[1:-1]) for column in columns))
        ids, symbols, places = tuple(names["ids"]), tuple(names["symbols"]), arrays["samples"]
    saved = (run_folder.read_sample(folder, *place) for place in places.tolist())
    samples = tuple(migrate_sample(sample, description.source) for sample in saved)
    trace, has_transducer = run_folder.read_trace(folder), description.settings.transducer
    transducer = read_transducer(folder / run_folder.TRANSDUCER) if has_transducer else None
    description = replace(
        description,
        reading=migrate_reading(description.reading, symbols),
        recordings=located(description.recordings, description.contents, folder, check=False),
    )
    vocabulary = Vocabulary.load(folder / run_folder.SAMPLES) if description.settings.arpa else None
    known = read_known(folder).beside(vocabulary)
    given = transducer, read_held(folder, description.contents), known, vocabulary
    return Run(description, ids, symbols, samples, tuple(answers), trace, *given)
