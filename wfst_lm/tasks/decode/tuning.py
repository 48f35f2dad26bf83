"""Choosing the acoustic scale and the insertion bonus on a development set."""

from collections.abc import Callable
from typing import NamedTuple

from wfst_lm.lattice.words import Transcripts
from wfst_lm.metrics.transcripts import score_transcripts
from wfst_lm.sampling.spelling import transcripts_of
from wfst_lm.search.weights import Weights
from wfst_lm.tasks.decode.preparation import Decoding
from wfst_lm.tasks.decode.search import decode
from wfst_lm.workers import Workers

_GRID = 4
"""Places are counted in eighths of a decade of the scale and in quarter nats of the bonus.
The first pass steps this many at a time, and each later pass half as many."""
_PLACES_A_DECADE, _PLACES_A_NAT = 8, 4
_FIRST_REACH = (-12, 24)
"""The first pass goes from a thirtieth of the scale to a thousand times it. Searching at a large
scale is quick, and errors at a small one are too erratic to show which way the best lies."""
_CLEARLY_WORSE = 1.03
"""The range grows at each end until the error there rises to this multiple of the best."""
_SCALES, _BONUSES = (1e-6, 1e3), (-100, 100)
_MOVES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1))
"""A larger scale also enlarges a recogniser's insertion penalty, so the two rise together."""

_Place = tuple[int, int]


class Attempt(NamedTuple):
    weights: Weights
    error: float
    token_f: float
    """Zero unless every symbol is right."""


def best_attempt(attempts: list[Attempt]) -> Attempt:
    """The earliest of the best, so that a tie keeps the weights that tuning started from."""
    return min(attempts, key=lambda attempt: attempt.error - attempt.token_f)


def tune_decoding(
    development: Decoding, references: Transcripts, workers: Workers
) -> list[Attempt]:
    def find_words(weights: Weights) -> Transcripts:
        return transcripts_of(decode(development.at(weights), workers))

    return tune_weights(find_words, references, development.weights)


def tune_weights(
    find_words: Callable[[Weights], Transcripts], references: Transcripts, start: Weights
) -> list[Attempt]:
    """Try scales far and wide, then move both weights in ever smaller steps from the best."""
    tried: dict[_Place, Attempt] = {}

    def attempt(place: _Place) -> None:
        scale = float(f"{start.acoustic_scale * 10 ** (place[0] / _PLACES_A_DECADE):.3g}")
        bonus = round(start.insertion_bonus + place[1] / _PLACES_A_NAT, 2)
        weights = start._replace(acoustic_scale=scale, insertion_bonus=bonus) if tried else start
        allowed = _SCALES[0] <= scale <= _SCALES[1] and _BONUSES[0] <= bonus <= _BONUSES[1]
        if place not in tried and (allowed or not tried):
            found = find_words(weights)
            scores = score_transcripts({x: found.get(x, []) for x in references}, references)
            tried[place] = Attempt(weights, scores["per"], scores.get("token_f", 0.0))

    def best() -> _Place:
        attempts = list(tried.values())
        return list(tried)[attempts.index(best_attempt(attempts))]

    for reach in sorted(range(_FIRST_REACH[0], _FIRST_REACH[1] + 1, _GRID), key=abs):
        attempt((reach, 0))
    for edge, step in zip(_FIRST_REACH, (-_GRID, _GRID), strict=True):
        while (edge, 0) in tried:
            error = tried[edge, 0].error
            if (
                error >= tried[edge - step, 0].error
                and error > _CLEARLY_WORSE * tried[best()].error
            ):
                break
            attempt(((edge := edge + step), 0))
    step = _GRID
    while step:
        here = best()
        for along_scale, along_bonus in _MOVES:
            attempt((here[0] + step * along_scale, here[1] + step * along_bonus))
            if best() != here:
                break
        else:
            step //= 2
    return list(tried.values())
