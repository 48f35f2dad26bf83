"""Clustering tokens into a lexicon, and type-based moves that change all of a word's tokens."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from wfst_lm.acoustic.hsmm.directions import DirectionalUnits
from wfst_lm.formats.files.arrays import arrays_under
from wfst_lm.models.speech.material import Units
from wfst_lm.models.speech.templates.lexicon import Lexicon
from wfst_lm.models.speech.templates.material import TemplateSpeech
from wfst_lm.models.speech.templates.metric import Metric
from wfst_lm.models.speech.templates.tokens import UnitAligner, WordSpans

_MOST_WITNESSES = 24
"""Tokens that are heard again to respell a word."""


def gather_lexicon(
    speech: TemplateSpeech,
    tokens: Sequence[WordSpans],
    names: Mapping[Units, str],
    metric: Metric,
    inherited: Lexicon | None,
    generator: np.random.Generator,
) -> Lexicon:
    """Named words come first, and then the commonest. Ties fall differently each time."""
    counts = Counter(spelling for each in tokens for spelling in each.spellings)
    if inherited:
        counts.update(dict(zip(inherited.spellings, inherited.counts.tolist(), strict=True)))
    spellings = list(counts)
    total = counts.total()
    ranks = [counts[each] + total * (each in names) for each in spellings]
    order = np.argsort(-(np.array(ranks) + generator.random(len(ranks))))
    spellings = [spellings[row] for row in order.tolist()]
    rows = {spelling: row for row, spelling in enumerate(spellings[: speech.tuning.most_templates])}
    # The last row collects the words that get no template.
    sums = np.zeros((len(rows) + 1, 2 * speech.silence.shape[1]), np.float32)
    for piece, each in zip(speech.pieces, tokens, strict=True):
        embeddings = metric.embed(each, piece.frames)
        for spelling, embedding in zip(each.spellings, embeddings, strict=True):
            sums[rows.get(spelling, -1)] += embedding
    if inherited:
        sums[[rows.get(spelling, -1) for spelling in inherited.spellings]] += inherited.sums
    sizes = np.array([counts[each] for each in spellings], np.int64)
    return Lexicon(spellings, sizes, sums[:-1], names, metric)


def inherited_words(speech: TemplateSpeech) -> Lexicon | None:
    """The earlier run's words that stay, whatever this run's tokens are.

    If the runs share no recording, that is all of them. If they share some, this run has tokens of
    most words itself, and only the named words need protecting.
    """
    if speech.inheritance is None or not speech.inheritance.has_others:
        return None
    earlier = Lexicon.restored(arrays_under(speech.inheritance.state, "lexicon."))
    present = {word.name for piece in speech.pieces for word in piece.held}
    present |= speech.inheritance.abandoned
    rows = [
        row
        for row, spelling in enumerate(earlier.spellings[: len(earlier.sums)])
        if not speech.inheritance.steps
        or (spelling in earlier.names and earlier.names[spelling] not in present)
    ]
    spellings = [earlier.spellings[row] for row in rows]
    kept = earlier.counts[rows], earlier.sums[rows]
    return Lexicon(spellings, *kept, {}, earlier.metric) if rows else None


def revised_spellings(
    speech: TemplateSpeech,
    lexicon: Lexicon,
    units: DirectionalUnits,
    tokens: Sequence[WordSpans],
    generator: np.random.Generator,
) -> dict[Units, Units]:
    """A new spelling for each word that joins another, or that its tokens spell better."""
    least_cosine = speech.tuning.merging_cosines[lexicon.metric.is_learned]
    merges = {
        lexicon.spellings[row]: lexicon.spellings[other]
        for row, other in lexicon.merges(least_cosine).items()
    }
    merges = {
        old: new
        for old, new in merges.items()
        if new not in merges and old not in speech.alphabet.listed
    }
    # The user has seen an earlier run's labels, so those stay.
    if speech.inheritance:
        return merges
    witnesses: defaultdict[Units, list[Units]] = defaultdict(list)
    for index in generator.permutation(speech.sample(held=False)).tolist():
        sounds = UnitAligner(units, speech.pieces[index], speech.frame_rate).spellings(
            tokens[index]
        )
        for spelling, sound in zip(tokens[index].spellings, sounds, strict=True):
            witnesses[spelling].append(sound)
    taken, fixed = (
        set(lexicon.spellings),
        {*merges, *merges.values(), *lexicon.names, *speech.alphabet.listed},
    )
    for spelling, sounds in witnesses.items():
        if len(sounds) > 2 and spelling not in fixed:
            options = [spelling, *(each for each in sounds if each not in taken)]
            if (better := most_central(options, sounds)) != spelling:
                merges[spelling] = better
                taken.add(better)
    return merges


def most_central(options: Sequence[Units], sounds: Sequence[Units]) -> Units:
    """The first option that is fewest edits from the sounds."""
    distances = process.cdist(
        options[:_MOST_WITNESSES], sounds[:_MOST_WITNESSES], scorer=Levenshtein.distance
    )
    return options[distances.sum(axis=1).argmin()]
