"""What the `phones` commands read and write, apart from the model."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from wfst_lm.acoustic.frontends.features import Features, FeatureTransform, extract_features
from wfst_lm.acoustic.phones.recognition import Recognition
from wfst_lm.errors import InputError
from wfst_lm.formats.annotations.ctm import write_ctm
from wfst_lm.formats.context import listed
from wfst_lm.formats.corpus import read_corpus
from wfst_lm.formats.lattices.folder import write_lattices
from wfst_lm.lattice.corpus import LatticeCorpus, SpeechCorpus
from wfst_lm.lattice.pack import LatticePack
from wfst_lm.options.features import FeatureOptions
from wfst_lm.options.phones import RecordingOptions
from wfst_lm.options.reading import InputOptions


def read_recordings(
    inputs: Sequence[Path],
    options: RecordingOptions,
    map: Callable[..., Any],
    treatment: FeatureOptions | FeatureTransform,
) -> tuple[tuple[str, ...], Features]:
    """Ids and features, made as the options say or as a trained model's were."""
    corpus = read_corpus(inputs, InputOptions(**dataclasses.asdict(options)))
    if not isinstance(corpus, SpeechCorpus):
        raise InputError(f"audio or features are needed here, not {corpus.kind}", inputs[0])
    if isinstance(treatment, FeatureOptions):
        features = extract_features(corpus, treatment, map)
    else:
        features = extract_features(corpus, FeatureOptions(), map, treatment)
    return corpus.ids, features._replace(notes=corpus.notes + features.notes)


def write_recognitions(folder: Path, results: Mapping[str, Recognition | None]) -> list[str]:
    """Write `units.ctm` and `lattices/`, and give notes on the recordings without a result."""
    found = {name: result for name, result in results.items() if result is not None}
    too_short = [name for name in results if name not in found]
    if not found:
        raise InputError(f"every recording is too short for any phone: {listed(too_short)}")
    lattices = [result.lattice for result in found.values()]
    corpus = LatticeCorpus(
        ids=tuple(found),
        kind="lattices",
        symbols=lattices[0].symbols,
        pack=LatticePack.from_lattices(lattices),
    )
    write_lattices(corpus, folder / "lattices", "slf")  # The one format that keeps real times.
    write_ctm(folder / "units.ctm", {name: result.phones for name, result in found.items()})
    return [f"Too short for any phone, so left out: {listed(too_short)}."] if too_short else []
