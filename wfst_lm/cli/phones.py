"""`wfst-lm phones`: supervised phone models."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wfst_lm.cli.flags import Command, Overwrite, with_option_groups
from wfst_lm.errors import InputError
from wfst_lm.notes import note
from wfst_lm.options.execution import DEVICE, Device, Execution
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.hmm import HmmOptions
from wfst_lm.options.phones import RecognitionOptions, RecordingOptions, TrainingOptions
from wfst_lm.options.reading import InputOptions

if TYPE_CHECKING:
    from wfst_lm.acoustic.phones.model import PhoneHmms
    from wfst_lm.lattice.corpus import SpeechCorpus
    from wfst_lm.workers import Workers

app = typer.Typer(
    help="Train phone models on labelled speech, and apply them.", no_args_is_help=True
)

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A file from `phones train`.")]
Audio = Annotated[
    list[Path], typer.Argument(metavar="AUDIO", help="Audio or feature files, or folders.")
]
Tier = Annotated[str | None, typer.Option(help="The labels' tier. By default, the phone tier.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, help="Threads; by default, one a core. Results are the same.")
]
_LABELS = "a CTM file, a TextGrid, an ELAN file or a folder"


@app.command(cls=Command)
@with_option_groups
def train(
    audio: Audio,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    shape: HmmOptions,
    training: TrainingOptions,
    recordings: RecordingOptions,
    features: FeatureOptions,
    labels: Annotated[
        Path | None, typer.Option(help=f"The phones and their times: {_LABELS}.")
    ] = None,
    tier: Tier = None,
    annotations: Annotated[
        Path | None,
        typer.Option(help="In place of --labels: transcribed utterances or words, as for `learn`."),
    ] = None,
    word_tier: Annotated[str | None, typer.Option(help="The annotations' words.")] = None,
    utterance_tier: Annotated[str | None, typer.Option(help="The annotations' utterances.")] = None,
    encoder: Annotated[
        str | None,
        typer.Option(help="A pretrained encoder to align annotations with. The model needs none."),
    ] = None,
    jobs: Jobs = None,
    device: Annotated[Device | None, typer.Option(help=DEVICE)] = None,
    overwrite: Overwrite = False,
) -> None:
    """Learn an HMM for each phone, from labels with times or from transcripts."""
    from wfst_lm.annotations.labels import read_alignments
    from wfst_lm.annotations.reading import read_annotations
    from wfst_lm.formats.files.output import OutputFile
    from wfst_lm.tasks import phones

    origin = annotations or labels
    if origin is None or (annotations and labels):
        raise InputError("give either --labels, with a time for each phone, or --annotations")
    (file := OutputFile(output)).require_free(overwrite=overwrite)
    corpus, encoding = _read(audio, recordings), recordings.encoding
    with _workers(jobs, device) as workers:
        if annotations or word_tier or utterance_tier:
            tiers = {"word_tier": word_tier, "utterance_tier": utterance_tier}
            read = read_annotations(origin, corpus, None, encoding=encoding, **tiers)
            note(*read.notes)
            alignments = phones.align_letters(corpus, read, encoder, workers.hardware)
        else:
            alignments = read_alignments(origin, encoding, tier)
        arguments = shape, training, features, _shown(workers), origin
        model = phones.train(corpus, alignments, *arguments)
    with file.drafting() as draft:
        model.save(draft)
    _describe(model)
    typer.echo(f"Wrote {output}")


@app.command(cls=Command)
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
    from wfst_lm.acoustic.phones.model import PhoneHmms
    from wfst_lm.annotations.labels import read_alignments
    from wfst_lm.formats.ctm import write_ctm
    from wfst_lm.formats.files.access import blame
    from wfst_lm.formats.files.output import OutputFile
    from wfst_lm.tasks import phones

    (file := OutputFile(output)).require_free(overwrite=overwrite)
    alignments = read_alignments(segments, recordings.encoding, tier)
    loaded, corpus = PhoneHmms.load(model), _read(audio, recordings)
    with blame(model), _workers(jobs) as workers:
        found = phones.classify(loaded, corpus, alignments, _shown(workers), segments)
    with file.drafting() as draft:
        write_ctm(draft, found)
    typer.echo(f"Wrote {sum(map(len, found.values())):,} segments to {output}")


@app.command(cls=Command)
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
    from wfst_lm.acoustic.phones.files import write_recognitions
    from wfst_lm.acoustic.phones.model import PhoneHmms
    from wfst_lm.formats.files.access import blame
    from wfst_lm.formats.files.output import OutputFolder
    from wfst_lm.tasks import phones

    (folder := OutputFolder(output, "phones")).require_free(overwrite=overwrite)
    loaded, corpus = PhoneHmms.load(model), _read(audio, recordings)
    with blame(model), _workers(jobs) as workers:
        found = phones.recognize(loaded, corpus, search, _shown(workers))
    is_released = (output / "units.ctm").exists() and not folder.lists("units.ctm")
    unlisted = ["lattices"] if is_released else []
    # `learn` reads the whole folder, so none of an earlier result's lattices may be left in it.
    with folder.drafting(inputs=[model], replace_all=True, outdated=unlisted) as draft:
        write_recognitions(draft, found)
    typer.echo(f"Wrote {output / 'units.ctm'} and {output / 'lattices'}")


def _read(audio: Sequence[Path], options: RecordingOptions) -> "SpeechCorpus":
    from wfst_lm.formats.corpus import read_corpus
    from wfst_lm.lattice.corpus import SpeechCorpus

    corpus = read_corpus(audio, InputOptions(**dataclasses.asdict(options)))
    if not isinstance(corpus, SpeechCorpus):
        raise InputError(f"audio or features are needed here, not {corpus.kind}", audio[0])
    note(*corpus.notes)
    return corpus


def _workers(jobs: int | None, device: Device | None = None) -> AbstractContextManager["Workers"]:
    from wfst_lm.workers import open_workers

    return open_workers(Execution(jobs=jobs, device=device))


def _shown(workers: "Workers") -> Callable[..., Any]:
    """The workers' `map`, which shows its progress on a terminal."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    shown = partial(track, console=console, transient=True, disable=not console.is_terminal)

    def shown_map(function: Callable[..., Any], items: Sequence[Any]) -> list[Any]:
        futures = [workers.submit(function, item) for item in items]
        return [future.result() for future in shown(futures)]

    return shown_map


def _describe(model: "PhoneHmms") -> None:
    hmms = model.inventory.hmms
    rows = [
        (model.names[slot], int(model.example_counts[slot]), len(hmm.initial), len(hmm.means))
        for slot, hmm in hmms.items()
    ]
    totals = ("total", *(sum(column) for column in list(zip(*rows, strict=True))[1:]))
    for row in [("phone", "examples", "states", "Gaussians"), *rows, totals]:
        typer.echo("{:<8}{:>10}{:>8}{:>11}".format(*row))
