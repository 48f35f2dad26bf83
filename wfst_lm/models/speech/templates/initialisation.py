"""Initialisation of a chain: units, a detector of boundaries, and first words."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from wfst_lm.acoustic.frontends.encoder import UNIT_LAYER
from wfst_lm.acoustic.hsmm.directions import DirectionalUnits, discover_directions
from wfst_lm.formats.files.arrays import arrays_under
from wfst_lm.lattice.paths import Paths, Steps
from wfst_lm.lm.nested import NestedModel
from wfst_lm.models.speech.material import Held, Units
from wfst_lm.models.speech.templates.boundaries import trainer_of
from wfst_lm.models.speech.templates.candidates import Proposer, restore_proposer
from wfst_lm.models.speech.templates.gathering import gather_lexicon, inherited_words, most_central
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import TemplatePiece, TemplateSpeech
from wfst_lm.models.speech.templates.metric import PLAIN_METRIC
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans
from wfst_lm.options.learning import Settings

_FIRST_RESAMPLINGS = 5
_SHORTEST_WORD = 2
"""Frames."""


def first_proposer(
    speech: TemplateSpeech, settings: Settings, generator: np.random.Generator
) -> Proposer:
    """Its lexicon is empty but for the spellings of the user's words."""
    if speech.inheritance:
        earlier = restore_proposer(speech, settings, speech.inheritance.state)
        # The user's new words teach the detector before it proposes any.
        trainer = trainer_of(speech)
        detector = trainer.fit([earlier.detector.peaks(speech.pieces[i]) for i in trainer.free])
        units, lexicon = speech.letters or earlier.units, earlier.lexicon
    else:
        units, detector = (
            speech.letters or _discover(speech, generator),
            trainer_of(speech).first_detector(),
        )
        lexicon = Lexicon([], np.zeros(0, np.int64), np.zeros((0, 0)), {}, PLAIN_METRIC)
    names = _spell_names(speech, units, lexicon)
    lexicon = Lexicon(lexicon.spellings, lexicon.counts, lexicon.sums, names, lexicon.metric)
    return Proposer(speech, units, detector, lexicon, 0.0, settings)


def start_paths(
    proposer: Proposer, paths: Paths, model: NestedModel, generator: np.random.Generator
) -> Lexicon:
    """Give each piece its first words, and count them in `model` and in a new lexicon."""
    speech = proposer.speech
    names, found = proposer.lexicon.names, _found_at_held(speech)
    spellings = {name: units for units, name in names.items()}
    earlier = speech.inheritance.steps if speech.inheritance else {}
    renamed = _renamed(speech, found).items()
    successors = {x: spellings[name] for x, name in renamed if name in spellings and x not in names}
    is_taught = bool(proposer.lexicon.names or speech.inheritance)
    for index, (name, piece) in enumerate(zip(speech.ids, speech.pieces, strict=True)):
        # Guesses would compete with the user's words before those had had their say.
        if len(piece.frames) and (piece.held or name in earlier or not is_taught):
            aligner = UnitAligner(proposer.units, piece, speech.frame_rate)
            if piece.held:
                olds = ((x, found.get((name, x), ())) for x in piece.held)
                words = [
                    x.units or (old if names.get(old) == x.name else spellings[x.name])
                    for x, old in olds
                ]
                tokens = _held_tokens(piece, speech.frame_rate)._replace(spellings=words)
            else:
                tokens = _first_tokens(proposer, piece, aligner, earlier.get(name), successors)
            paths.put(index, aligner.steps(tokens), 0.0)
    inherited, known = inherited_words(speech), Counter(speech.alphabet.listed)
    if inherited:
        known.update(dict(zip(inherited.spellings, inherited.counts.tolist(), strict=True)))
    for spelling, count in known.items():
        model.add_word(np.array(spelling, np.int32) - 1, count, generator)
    model.add(paths, generator.permutation(paths.size), generator, weigh=False)
    for _ in range(_FIRST_RESAMPLINGS):
        model.resample(generator)
    everything = WordSpans.of_all(paths, speech)
    return gather_lexicon(speech, everything, names, proposer.lexicon.metric, inherited, generator)


def _discover(speech: TemplateSpeech, generator: np.random.Generator) -> DirectionalUnits:
    pieces = [
        speech.pieces[each].frames for each in speech.sample(held=False) + speech.sample(held=True)
    ]
    variances = speech.transform.reductions[UNIT_LAYER].variances
    arguments = variances, speech.frame_rate, len(speech.symbols), generator
    return discover_directions(pieces, speech.silence, *arguments)


def _first_tokens(
    proposer: Proposer,
    piece: TemplatePiece,
    aligner: UnitAligner,
    earlier: Steps | None,
    successors: Mapping[Units, Units],
) -> WordSpans:
    """An earlier run's words here, or else what the detector and the units find alone."""
    length = len(piece.frames)
    if earlier is not None:
        rate = proposer.speech.frame_rate
        closing = np.flatnonzero(earlier["closes"])
        ends = earlier["end"][closing] * rate - piece.begin
        low, high = ends.searchsorted([_SHORTEST_WORD, length - _SHORTEST_WORD])
        if low <= high < len(ends):
            steps = earlier[closing[low - 1] + 1 if low else 0 : closing[high] + 1]
            old, places = WordSpans.of(steps, piece, rate), np.r_[0, ends[low:high], length]
            old = old._replace(spellings=[successors.get(each, each) for each in old.spellings])
            tokens = WordSpans(places[:-1], places[1:])
            rooms = np.diff(tokens.rows(length), axis=0)[0]
            moved = np.abs(old.begins - tokens.begins) + np.abs(old.ends - tokens.ends)
            stays = (2 * moved < rooms) & (np.array([len(each) for each in old.spellings]) <= rooms)
            stays &= [
                was not in proposer.refused(piece, *span) for *span, was in zip(*old, strict=True)
            ]
            choices = zip(stays, old.spellings, aligner.spellings(tokens), strict=True)
            return tokens._replace(spellings=[was if stay else now for stay, was, now in choices])
    peaks = proposer.detector.peaks(piece)
    places = np.r_[0, peaks.places[peaks.scores > 0], length]
    tokens = WordSpans(places[:-1], places[1:])
    return tokens._replace(spellings=aligner.spellings(tokens))


def _held_tokens(piece: TemplatePiece, rate: float) -> WordSpans:
    begins, ends = np.array([word[:2] for word in piece.held]).T * rate - piece.begin
    return WordSpans(begins, ends)


def _spell_names(
    speech: TemplateSpeech, units: DirectionalUnits, earlier: Lexicon
) -> dict[Units, str]:
    """A spelling for each of the user's names, and no spelling for two of them.

    Words that the user has made one keep a spelling each, and so a template each, for as long as
    a held token has it. One template for both would soon lose the tokens of the rarer.
    """
    present = {word.name for piece in speech.pieces for word in piece.held}
    found, inheritance = _found_at_held(speech), speech.inheritance
    renamed, witnessed = _renamed(speech, found), {(x, word.name) for (_, word), x in found.items()}
    # With all the same recordings, a name that no token has any more was taken back by the user.
    if inheritance and inheritance.has_others:
        present |= set(earlier.names.values()) - inheritance.abandoned
    lettered = {word.name for piece in speech.pieces for word in piece.held if word.units}
    named = {**earlier.names, **{x: name for x, name in renamed.items() if name not in lettered}}
    borne = {name for spelling, name in named.items() if (spelling, name) in witnessed}
    names = {
        spelling: name
        for spelling, name in named.items()
        if name in present
        and renamed.get(spelling, name) == name
        and ((spelling, name) in witnessed or name not in borne or name in lettered)
    }
    forms: defaultdict[Units, Counter[str]] = defaultdict(Counter)
    sounds: defaultdict[str, list[Units]] = defaultdict(list)
    for piece in (each for each in speech.pieces if each.held):
        aligner = UnitAligner(units, piece, speech.frame_rate)
        spellings = aligner.spellings(_held_tokens(piece, speech.frame_rate))
        for word, sound in zip(piece.held, spellings, strict=True):
            if word.units:
                forms[word.units][word.name] += 1
            else:
                sounds[word.name].append(sound)
    # The same letters may be written with and without a capital.
    names |= {spelling: counts.most_common(1)[0][0] for spelling, counts in forms.items()}
    spelled = set(names.values())
    for name, options in sounds.items():
        if name not in spelled:
            # A confirmed word has the earlier run's label for a name, and keeps its spelling.
            free = [x for x in earlier.spellings_of(name, speech.symbols) if x not in names]
            names[free[0] if free else _unused(options, names, earlier)] = name
    return names


def _found_at_held(speech: TemplateSpeech) -> dict[tuple[str, Held], Units]:
    """For each held token, with its recording, the earlier run's word at its middle."""
    earlier = speech.inheritance.steps if speech.inheritance else {}
    stops = {name: np.flatnonzero(steps["closes"]) + 1 for name, steps in earlier.items()}
    ends = {name: steps["end"][stops[name] - 1] for name, steps in earlier.items()}
    found = {}
    for name, piece in zip(speech.ids, speech.pieces, strict=True):
        for word in piece.held if name in earlier else ():
            if (at := ends[name].searchsorted((word.begin + word.end) / 2)) < len(ends[name]):
                steps = earlier[name][stops[name][at - 1] if at else 0 : stops[name][at]]
                found[name, word] = tuple((steps["symbol"] + 1).tolist())
    return found


def _renamed(speech: TemplateSpeech, found: Mapping[tuple[str, Held], Units]) -> dict[Units, str]:
    """The earlier run's words that have new names. The labels may be another run's, so a word
    without a name must also have had a token where the new name is now held."""
    if not (inheritance := speech.inheritance) or not inheritance.respelled:
        return {}
    earlier = Lexicon.restored(arrays_under(inheritance.state, "lexicon."))
    witnessed = {(spelling, word.name) for (_, word), spelling in found.items()}
    return {
        spelling: name
        for label, name in inheritance.respelled.items()
        for spelling in earlier.spellings_of(label, speech.symbols)
        if spelling in earlier.names or (spelling, name) in witnessed
    }


def _unused(sounds: Sequence[Units], names: Mapping[Units, str], earlier: Lexicon) -> Units:
    spelling = most_central(sounds, sounds)
    while spelling in names or spelling in earlier.rows:
        spelling += spelling[-1:]
    return spelling
