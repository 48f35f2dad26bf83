"""From recordings, and what the user knows of them, to the material."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wfst_lm.acoustic.frontends.base import Frames, LayeredFrontEnd
from wfst_lm.acoustic.frontends.encoded import EncodedCorpus, EncoderTransform, encode_corpus
from wfst_lm.acoustic.frontends.registry import has_identity, layered_front_end, restore_front_end
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.acoustic.scripts import (
    alphabet_of,
    scripts_of,
    usual_forms,
    whole_scripts,
    without_joiners,
    word_scripts_of,
)
from wfst_lm.acoustic.transcripts import Aligner
from wfst_lm.annotations.record import Annotation, Annotations
from wfst_lm.annotations.rounds.words import names_after
from wfst_lm.errors import InputError
from wfst_lm.formats.context import listed
from wfst_lm.formats.files.arrays import Arrays, arrays_under
from wfst_lm.formats.text.orthography import Orthography
from wfst_lm.lattice.corpus import SpeechCorpus
from wfst_lm.lattice.record import Indices
from wfst_lm.models.defaults import with_defaults
from wfst_lm.models.source import Prepared
from wfst_lm.models.speech.held import held_words
from wfst_lm.models.speech.material import NAMELESS_UNITS, Held, Units
from wfst_lm.models.speech.templates.cutting import cut_pieces, measure_overhang
from wfst_lm.models.speech.templates.material import Alphabet, Inheritance, TemplateSpeech
from wfst_lm.models.supervision import Earlier, Supervision
from wfst_lm.notes import note
from wfst_lm.options.learning import Settings
from wfst_lm.workers import Hardware

_DEFAULTS = {"sweeps": 6, "burn_in": 3, "samples": 3, "chains": 1, "order": 1, "spelling_order": 1}
_SEARCH = {"acoustic_scale": 1.0, "insertion_bonus": 0.0, "beam": 12.0}
_CONTINUED = {"sweeps": 2, "burn_in": 0}
_SILENT_FRAMES = 3_000


def prepare_templates(
    corpus: SpeechCorpus, settings: Settings, given: Supervision, hardware: Hardware
) -> Prepared[TemplateSpeech]:
    """Any earlier run is one of this model."""
    settings, earlier = settings.filled({"max_units": 96}), given.earlier
    orthography = without_joiners(given.orthography)
    annotated = given.annotations.recordings
    sentences = scripts_of(annotated, orthography)
    # Transcripts that do not say where words end only teach the letters.
    if scripts := [*sentences, *whole_scripts(given.unsegmented, orthography)]:
        scripts += word_scripts_of(annotated, orthography)
    wanted = alphabet_of(scripts)
    front_end = layered_front_end(corpus, settings.encoder, settings.encoder_layers, hardware)
    state = _inherited_state(earlier, front_end)
    transform = EncoderTransform.restore(arrays_under(state, "transform.")) if state else None
    encoded = encode_corpus(corpus, front_end, given.annotations, transform, hardware.threads)
    numbered = Alphabet(tuple(f"u{unit}" for unit in range(1, settings.max_units + 1)), False, {})
    alphabet = Alphabet.restored(state) if state else numbered
    letters = DirectionalUnits.restored(arrays_under(state, "units.")) if state else None
    letters = letters if alphabet.is_letters else None
    aligned: dict[str, list[Held]] = defaultdict(list)
    if scripts:
        if not (alphabet.is_letters and set(wanted) <= set(alphabet.symbols)):
            if state:
                note("the transcripts bring new letters, so the words are learned afresh")
            state, letters, alphabet = None, None, Alphabet(wanted, True, {})
        recordings = dict(zip(corpus.ids, encoded.recordings, strict=True))
        aligner = Aligner(recordings, front_end.frame_rate, alphabet.symbols, scripts, letters)
        letters = aligner.units
        forms = usual_forms(scripts, orthography)
        for script in sentences:
            aligned[script.id] += [
                Held(edges[0], edges[-1], forms[spelling], alphabet.units_of(spelling))
                for _, spelling, edges in aligner.words(script)
            ]
        del aligner, recordings
    held = {
        name: held_words(
            annotated.get(name), aligned[name], lambda x: alphabet.units_of(orthography.letters(x))
        )
        for name in corpus.ids
    }
    alphabet = alphabet._replace(
        listed={**alphabet.listed, **_listed(given, alphabet, orthography)}
    )
    timed = (
        (each.spoken, annotated[name].words)
        for name, each in zip(corpus.ids, encoded.recordings, strict=True)
        if name in annotated
    )
    overhang = measure_overhang(timed, front_end.frame_rate)
    speech = _cut(corpus.ids, encoded, given.annotations, held, alphabet, overhang)
    inheritance = _inheritance(earlier, corpus, given.annotations) if earlier and state else None
    speech = replace(speech, letters=letters, inheritance=inheritance).require_enough()
    defaults = _DEFAULTS | _SEARCH | (_CONTINUED if inheritance else {})
    settings = with_defaults(settings, defaults, len(speech.ids))
    return Prepared(settings, speech)


def encode_again(corpus: SpeechCorpus, state: Arrays, hardware: Hardware) -> EncodedCorpus:
    """New recordings, treated as the run's were."""
    transform = EncoderTransform.restore(arrays_under(state, "transform."))
    front_end = restore_front_end(transform.identity, corpus, hardware)
    return encode_corpus(corpus, front_end, Annotations(), transform, hardware.threads)


def cut_again(corpus: SpeechCorpus, state: Arrays, hardware: Hardware) -> TemplateSpeech:
    encoded, alphabet = encode_again(corpus, state, hardware), Alphabet.restored(state)
    return _cut(corpus.ids, encoded, Annotations(), {}, alphabet, state["overhang"])


def _inherited_state(earlier: Earlier | None, front_end: LayeredFrontEnd) -> Arrays | None:
    if earlier is None:
        return None
    saved = EncoderTransform.restore(arrays_under(earlier.sample.source, "transform."))
    if has_identity(front_end, saved.identity):
        return earlier.sample.source
    note("the earlier run had other features, so words are learned afresh")
    return None


def _inheritance(earlier: Earlier, corpus: SpeechCorpus, record: Annotations) -> Inheritance:
    parts, present = defaultdict(list), set(corpus.ids)
    for index, name in enumerate(earlier.ids):
        if name in present:
            parts[name].append(earlier.sample.paths.of(index))
    steps = {name: np.concatenate(each) for name, each in parts.items()}
    respelled = names_after(record.respellings[len(earlier.annotations.respellings) :])
    abandoned = frozenset(earlier.annotations.spelled.keys() - record.spelled.keys())
    has_others = not present.issuperset(earlier.ids)
    return Inheritance(earlier.sample.source, steps, has_others, respelled, abandoned)


def _listed(given: Supervision, alphabet: Alphabet, orthography: Orthography) -> dict[Units, int]:
    counts = Counter(word for words in given.segmented.extra for word in words)
    if (counts or given.listed) and not alphabet.is_letters:
        raise InputError(NAMELESS_UNITS)
    counts.update(given.known_words(alphabet.symbols))
    spellings = {
        word: alphabet.units_of(word) or alphabet.units_of(orthography.letters("".join(word)))
        for word in counts
    }
    if foreign := ["".join(word) for word, units in spellings.items() if not units]:
        note(f"left out known words with letters that no transcript has: {listed(foreign)}")
    return {units: counts[word] for word, units in spellings.items() if units}


def _cut(
    ids: Sequence[str],
    encoded: EncodedCorpus,
    annotations: Annotations,
    held: Mapping[str, Sequence[Held]],
    alphabet: Alphabet,
    overhang: Indices,
) -> TemplateSpeech:
    """It uses the recordings up, so that their frames are never held twice."""
    names, pieces, silence = [], [], list[Frames]()
    encoded.recordings.reverse()
    for name in ids:
        recording, annotation = encoded.recordings.pop(), annotations.recordings.get(name)
        arguments = (
            annotation or Annotation(),
            held.get(name, ()),
            overhang,
            encoded.transform.frame_rate,
        )
        own = cut_pieces(recording, *arguments)
        names += [name] * len(own)
        pieces += own
        quiet = np.flatnonzero(~recording.spoken)
        quiet = quiet[:: 1 + len(quiet) * len(ids) // _SILENT_FRAMES]
        silence.append(np.hstack([layer[quiet] for layer in recording.layers]))
    return TemplateSpeech(
        tuple(names), tuple(pieces), encoded.transform, np.concatenate(silence), alphabet, overhang
    )
