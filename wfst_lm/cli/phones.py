"""`wfst-lm phones`: supervised phone models."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wfst_lm.cli.flags import Overwrite, with_option_groups
from wfst_lm.notes import print_notes
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import RecognitionOptions, RecordingOptions, TrainingOptions

if TYPE_CHECKING:
    from wfst_lm.acoustic.frontends.features import Features
    from wfst_lm.acoustic.phones.model import PhoneModel

app = typer.Typer(
    help="Train phone models on labelled speech, and apply them.", no_args_is_help=True
)

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `phones train`.")]
Audio = Annotated[
    list[Path], typer.Argument(metavar="AUDIO", help="Audio or feature files, or folders.")
]
Tier = Annotated[str | None, typer.Option(help="The TextGrid tier. By default, the phone tier.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Threads; by default, one a core. Results are the same.")
]
_LABELS = "a CTM file, a TextGrid or a folder of TextGrids"


@app.command()
@with_option_groups
def train(
    audio: Audio,
    labels: Annotated[Path, typer.Option(help=f"The phones and their times: {_LABELS}.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    shape: HmmOptions,
    training: TrainingOptions,
    recordings: RecordingOptions,
    features: FeatureOptions,
    tier: Tier = None,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Learn an HMM for each phone from time-aligned labels."""
    from wfst_lm.acoustic.phones.files import read_recordings
    from wfst_lm.acoustic.phones.training import collect_examples, train_phones
    from wfst_lm.formats.annotations.labels import read_alignments
    from wfst_lm.formats.files.output import OutputFile

    (file := OutputFile(output)).require_free(overwrite=overwrite)
    alignments = read_alignments(labels, recordings.encoding, tier)
    with _workers("Reading", jobs) as parallel_map:
        ids, extracted = read_recordings(audio, recordings, parallel_map, features)
    examples = collect_examples(ids, extracted, alignments, labels)
    print_notes(extracted.notes + examples.notes)
    with _workers("Training", jobs) as parallel_map:
        model = train_phones(examples, shape, training, parallel_map)
    with file.drafting() as draft:
        model.save(draft)
    _describe(model)
    typer.echo(f"Wrote {output}")


@app.command()
@with_option_groups
def classify(
    model: Model,
    audio: Audio,
    segments: Annotated[Path, typer.Option(help=f"The stretches to label: {_LABELS}.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The CTM file to write.")],
    recordings: RecordingOptions,
    tier: Tier = None,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Give each segment its most probable phone. The segments' own labels are ignored."""
    from wfst_lm.acoustic.phones import recognition
    from wfst_lm.acoustic.phones.labels import match_labels
    from wfst_lm.formats.annotations.ctm import write_ctm
    from wfst_lm.formats.annotations.labels import read_alignments
    from wfst_lm.formats.files.output import OutputFile

    (file := OutputFile(output)).require_free(overwrite=overwrite)
    alignments = read_alignments(segments, recordings.encoding, tier)
    phones, ids, features = _model_and_features(model, audio, recordings, jobs)
    labelled, notes = match_labels(ids, features, alignments, segments)
    print_notes(notes)
    with _workers("Classifying", jobs) as parallel_map:
        found = parallel_map(partial(recognition.classify, phones), labelled)
    with file.drafting() as draft:
        write_ctm(draft, {one.id: rows for one, rows in zip(labelled, found, strict=True)})
    typer.echo(f"Wrote {sum(map(len, found)):,} segments to {output}")


@app.command()
@with_option_groups
def recognize(
    model: Model,
    audio: Audio,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    search: RecognitionOptions,
    recordings: RecordingOptions,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the phones with a phone bigram. Writes units.ctm, and lattices/ for `learn`."""
    from wfst_lm.acoustic.phones import recognition
    from wfst_lm.acoustic.phones.files import write_recognitions
    from wfst_lm.formats.files.output import OutputFolder

    (folder := OutputFolder(output, "phones")).require_free(overwrite=overwrite)
    phones, ids, features = _model_and_features(model, audio, recordings, jobs)
    with _workers("Recognising", jobs) as parallel_map:
        found = parallel_map(
            partial(recognition.recognize, phones, options=search), features.frames
        )
    is_released = (output / "units.ctm").exists() and not folder.lists("units.ctm")
    unlisted = ["lattices"] if is_released else []
    # `learn` reads the whole folder, so none of an earlier result's lattices may be left in it.
    with folder.drafting(inputs=[model], replace_all=True, outdated=unlisted) as draft:
        print_notes(write_recognitions(draft, dict(zip(ids, found, strict=True))))
    typer.echo(f"Wrote {output / 'units.ctm'} and {output / 'lattices'}")


def _model_and_features(
    path: Path, audio: Sequence[Path], options: RecordingOptions, jobs: int | None
) -> tuple["PhoneModel", tuple[str, ...], "Features"]:
    from wfst_lm.acoustic.phones.files import read_recordings
    from wfst_lm.acoustic.phones.model import PhoneModel
    from wfst_lm.formats.files.access import blame

    model = PhoneModel.load(path)
    with blame(path), _workers("Reading", jobs) as parallel_map:
        ids, features = read_recordings(audio, options, parallel_map, model.transform)
    print_notes(features.notes)
    return model, ids, features


@contextmanager
def _workers(description: str, jobs: int | None) -> Iterator[Callable[..., Any]]:
    """A `map` over threads, which shows its progress on a terminal."""
    from concurrent.futures import ThreadPoolExecutor

    from rich.console import Console
    from rich.progress import track
    from threadpoolctl import threadpool_limits

    console = Console(stderr=True)
    shown = partial(track, console=console, transient=True, disable=not console.is_terminal)

    def parallel_map(function: Callable[..., Any], items: Sequence[Any]) -> list[Any]:
        return list(shown(pool.map(function, items), description, len(items)))

    # One BLAS thread each, so that sums do not depend on the number of cores.
    with threadpool_limits(1), ThreadPoolExecutor(jobs or os.cpu_count()) as pool:
        yield parallel_map


def _describe(model: "PhoneModel") -> None:
    hmms = model.inventory.hmms
    rows = [
        (model.names[slot], int(model.example_counts[slot]), len(hmm.initial), len(hmm.means))
        for slot, hmm in hmms.items()
    ]
    totals = ("total", *(sum(column) for column in list(zip(*rows, strict=True))[1:]))
    for row in [("phone", "examples", "states", "Gaussians"), *rows, totals]:
        typer.echo("{:<8}{:>10}{:>8}{:>11}".format(*row))
