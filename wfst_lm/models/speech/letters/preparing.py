"""From recordings, and all that the user has written, to the letters model's material."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wfst_lm.acoustic.by_ear.spelling import require_spelling
from wfst_lm.acoustic.ctc.examples import Example, tokens_of
from wfst_lm.acoustic.ctc.normalisation import fit_normalisation
from wfst_lm.acoustic.ctc.silence import voiceless_stretches
from wfst_lm.acoustic.frontends.base import note_flaws
from wfst_lm.acoustic.frontends.encoder import Encoder, content_keys
from wfst_lm.acoustic.frontends.pauses import SILENT_LEVEL, Extent
from wfst_lm.acoustic.frontends.registry import (
    has_identity,
    letter_encoder,
    require_identity,
    saved_encoder,
)
from wfst_lm.acoustic.frontends.voice import frame_levels, voice_levels
from wfst_lm.acoustic.letters import MOST_CELLS
from wfst_lm.acoustic.scripts import Script
from wfst_lm.annotations.record import Annotation
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.arrays import Arrays, arrays_under
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.words import Regions
from wfst_lm.models.source import Learned
from wfst_lm.models.speech.letters.cutting import cut_pieces, extent_of
from wfst_lm.models.speech.letters.diarising import Diarisation, diarise
from wfst_lm.models.speech.letters.guessing import guess_spellings
from wfst_lm.models.speech.letters.material import (
    LetterPiece,
    LetterRecording,
    LetterSpeech,
    LetterTransform,
    Sentence,
    Vocabulary,
)
from wfst_lm.models.speech.letters.paths import without_boundaries
from wfst_lm.models.speech.letters.writing import Writing
from wfst_lm.models.speech.material import Held
from wfst_lm.models.supervision import Supervision
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.sampling.spelling import numbering
from wfst_lm.workers import Hardware

_MOST_PAUSES = 1000


def prepare_speech(
    corpus: SpeechCorpus, settings: Settings, given: Supervision, hardware: Hardware
) -> LetterSpeech:
    """Any earlier run is one of this model. The transcripts are checked before any encoding."""
    state = given.earlier.sample.source if given.earlier else {}
    writing = Writing(given, Vocabulary.restore(state) if state else None)
    if not (writing.letters or settings.spelled_like):
        raise InputError(
            "the letters model needs transcripts: give --segmented, --annotations or --spelled-like"
        )
    transform = LetterTransform.restore(arrays_under(state, "transform.")) if state else None
    name = settings.encoder or (transform.identity["name"] if transform else None)
    encoder = letter_encoder(corpus, name, settings.encoder_layers, hardware)
    if transform and transform.identity["fingerprint"] == encoder.card.fingerprint:
        # The earlier network knows only its own frames, even if a new run would take others.
        layers = encoder.layers if settings.encoder_layers else transform.identity["layers"]
        if layers == transform.identity["layers"]:
            encoder = saved_encoder({**transform.identity, "name": encoder.name}, hardware)
    if transform and not has_identity(encoder, transform.identity):
        if not (writing.is_transcribed or settings.spelled_like):
            raise InputError(
                "the earlier run had another encoder or other layers, and there is no transcript "
                "to learn the letters from afresh; keep its encoder, or add --spelled-like"
            )
        note("the earlier run had other features, so the letters are learned afresh")
        state, transform = {}, None
    if settings.spelled_like and not state:
        require_spelling(encoder, settings.spelled_like)
    # The earlier run's examples stand in only for recordings that this one lacks.
    earlier = Diarisation.restore(state) if given.annotations.absent else None
    said, all_speech = given.annotations.recordings, settings.all_speech
    diarisation = diarise(corpus, encoder, said, earlier, all_speech=all_speech)
    recordings, transform = encode(corpus, encoder, transform)
    letters, rate, guesses = writing.letters, transform.frame_rate, None
    if settings.spelled_like and state:
        note("--spelled-like does nothing here, since the earlier run's network is kept")
    elif settings.spelled_like:
        guesses = guess_spellings(recordings, diarisation.regions, encoder, settings.spelled_like)
        letters = letters if writing.is_transcribed else tuple(sorted({*letters, *guesses.letters}))
    scripts, unfit = defaultdict(list), list[Script]()
    for script in writing.sentences:
        scripts[script.id].append(script)
    ids, pieces = [], list[LetterPiece]()
    for recording in recordings:
        annotation = given.annotations.recordings.get(recording.id, Annotation())
        sentences = list(_sentences(recording, scripts[recording.id], letters, rate, unfit))
        timed = list(_timed_words(writing, recording.id, letters))
        regions = diarisation.regions[recording.id]
        own = cut_pieces(recording.whole, rate, annotation, sentences, timed, regions)
        ids += [recording.id] * len(own)
        pieces += own
    by_id = {recording.id: recording for recording in recordings}
    unsegmented = tuple(
        without_boundaries(sentence.example)
        for script in writing.unsegmented
        for _, sentence in _sentences(by_id[script.id], [script], letters, rate, unfit)
    )
    if unfit:
        places = listed([script.place for script in unfit])
        note(f"these transcripts last over ten minutes, so only their text is used: {places}")
    vocabulary = writing.vocabulary(letters, guesses.language if guesses else "")
    text = writing.text(letters, unfit)
    pauses = [each for recording in recordings for each in recording.pauses]
    has_word_ends = state["delimited"] if state else guesses or not unsegmented
    return LetterSpeech(
        tuple(ids),
        tuple(pieces),
        transform,
        vocabulary,
        text=text,
        unsegmented=unsegmented,
        pauses=tuple(pauses[:: 1 + len(pauses) // _MOST_PAUSES]),
        guesses=guesses,
        delimited=bool(writing.sentences or has_word_ends),
        inherited=state,
        recordings=tuple(recordings),
        diarisation=diarisation,
        key=encoder.key_of(corpus),
        has_references=bool(given.references),
    ).require_enough()


def regions_again(corpus: SpeechCorpus, learned: Learned, hardware: Hardware) -> Regions | None:
    """The regions of new recordings, found by the run's examples, if it has any."""
    if (earlier := Diarisation.restore(learned.state)) is None:
        return None
    encoder, all_speech = encoder_of(learned.state, hardware)[0], learned.settings.all_speech
    return diarise(corpus, encoder, {}, earlier, all_speech=all_speech).regions


def cut_again(corpus: SpeechCorpus, learned: Learned, hardware: Hardware) -> LetterSpeech:
    """New recordings, treated as the run's were."""
    state = learned.state
    recordings, transform = encode(corpus, *encoder_of(state, hardware))
    regions, rate = regions_again(corpus, learned, hardware) or {}, transform.frame_rate
    cut = [
        (x.id, piece)
        for x in recordings
        for piece in cut_pieces(x.whole, rate, Annotation(), (), (), regions.get(x.id))
    ]
    ids, pieces = zip(*cut, strict=True)
    return LetterSpeech(
        ids,
        pieces,
        transform,
        Vocabulary.restore(state),
        delimited=bool(state["delimited"]),
        recordings=tuple(recordings),
    )


def encoder_of(state: Arrays, hardware: Hardware) -> tuple[Encoder, LetterTransform]:
    """The encoder of a run, and what the run fitted to its frames."""
    transform = LetterTransform.restore(arrays_under(state, "transform."))
    encoder = saved_encoder(transform.identity, hardware)
    require_identity(encoder, transform.identity)
    return encoder, transform


def encode(
    corpus: SpeechCorpus, encoder: Encoder, transform: LetterTransform | None
) -> tuple[list[LetterRecording], LetterTransform]:
    """The recordings as the network's input. Without a transform, one is fitted to them."""
    analyses, rate = encoder.analyse(corpus), encoder.frame_rate
    places = [encoder.positions(len(each.layers[0])) for each in analyses]
    if transform is None:
        if not any(map(len, places)):
            raise InputError("every recording is shorter than one frame")
        normalisation = fit_normalisation([each.layers for each in analyses])
        transform = LetterTransform(encoder.identity, rate, normalisation)
    recordings = []
    for name, key, (layers, loudness, _), own in zip(
        corpus.ids, content_keys(corpus), analyses, places, strict=True
    ):
        assert loudness
        levels = frame_levels(voice_levels(loudness), len(own), rate)
        whole = transform.normalisation.excerpt(layers, own, levels)
        pauses = voiceless_stretches(whole, loudness, rate)
        recordings.append(LetterRecording(name, Path(str(corpus[name])), key, whole, pauses))
    note_flaws(
        corpus.ids,
        [x.whole.levels.max(initial=-np.inf) < SILENT_LEVEL for x in recordings],
        analyses,
    )
    return recordings, transform._replace(identity=encoder.identity)


def _sentences(
    recording: LetterRecording,
    scripts: Sequence[Script],
    letters: tuple[str, ...],
    rate: float,
    too_long: list[Script],
) -> Iterator[tuple[Extent, Sentence]]:
    for script in scripts:
        extent = extent_of(script.begin, script.end, len(recording.whole), rate)
        words = tuple(word for _, word in script.words)
        example = Example(recording.whole.cut(*extent[:2]), tokens_of(words, numbering(letters)))
        if len(example.excerpt) * len(example.tokens) > MOST_CELLS:
            too_long.append(script)
        else:
            key = hashlib.sha256(repr((recording.key, *extent[:2], words)).encode()).hexdigest()
            yield extent, Sentence(key[:16], script, example)


def _timed_words(writing: Writing, name: str, letters: tuple[str, ...]) -> Iterator[Held]:
    for _, begin, end, ((written, spelling),), _ in writing.timed_words.get(name, ()):
        yield Held(begin, end, written, tuple(letters.index(letter) + 1 for letter in spelling))
