"""Cutting a recording into pieces. Only the user's words and the regions of speech are kept."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import scipy

from wfst_lm.acoustic.ctc.normalisation import Excerpt
from wfst_lm.acoustic.frontends import pauses
from wfst_lm.acoustic.frontends.base import Flags
from wfst_lm.acoustic.frontends.pauses import Extent
from wfst_lm.annotations.record import Annotation
from wfst_lm.formats.annotations.tiers import Span
from wfst_lm.lattice.frames import stretches_of
from wfst_lm.lattice.record import Floats
from wfst_lm.lattice.words import Region
from wfst_lm.models.speech.held import runs_of_words
from wfst_lm.models.speech.letters.material import LetterPiece, Sentence
from wfst_lm.models.speech.letters.tuning import TUNING
from wfst_lm.models.speech.material import Held


def extent_of(begin: float, end: float, length: int, rate: float) -> Extent:
    """At least one frame, if the recording has any."""
    first = max(min(round(begin * rate), length - 1), 0)
    return Extent(first, min(max(round(min(end * rate, length)), first + 1), length))


def cut_pieces(
    whole: Excerpt,
    rate: float,
    annotation: Annotation,
    sentences: Sequence[tuple[Extent, Sentence]],
    timed: Sequence[Held],
    regions: Sequence[Region] | None,
) -> list[LetterPiece]:
    """In time order. `timed` are the words to which the user gave times.

    Without `regions`, all of the recording counts as speech.
    """
    owners = np.full(len(whole) + 1, -1)
    for number, (extent, _) in enumerate(sentences):
        owners[extent.begin : extent.end] = number
    inside: list[list[Held]] = [[] for _ in range(len(sentences) + 1)]
    for word in timed:
        inside[owners[min(int((word.begin + word.end) / 2 * rate), len(whole))]].append(word)
    marked: list[tuple[Extent, Sequence[Held], Sentence | None]] = [
        (extent, words, sentence)
        for (extent, sentence), words in zip(sentences, inside, strict=False)
    ]
    for run in runs_of_words(inside[-1]):
        marked.append((extent_of(run[0].begin, run[-1].end, len(whole), rate), run, None))
    is_free = np.full(len(whole), regions is None)
    spoken = [region for region in regions or () if region.kind == "speech"]
    for begin, end, *_ in spoken:
        is_free[round(begin * rate) : round(end * rate)] = True
    for extent, *_ in marked:
        is_free[extent.begin : extent.end] = False
    free = _free_extents(is_free, (*annotation.utterances, *spoken), whole.levels, rate)
    spans = sorted([*marked, *((each, (), None) for each in free)], key=lambda span: span[0])
    return [
        LetterPiece(
            extent,
            whole.cut(extent.begin, extent.end),
            tuple(words),
            tuple(
                x
                for x in annotation.rejected
                if x.begin * rate < extent.end and x.end * rate > extent.begin
            ),
            sentence,
        )
        for extent, words, sentence in spans or [(Extent(0, 0), (), None)]
    ]


def _free_extents(
    is_free: Flags, spans: Sequence[Span], levels: Floats, rate: float
) -> Iterator[Extent]:
    edges = np.unique([round(time * rate) for x in spans for time in (x.begin, x.end)])
    for first, last in stretches_of(is_free):
        inner = edges[edges.searchsorted(first, "right") : edges.searchsorted(last)].tolist()
        for begin, end in pairwise([first, *inner, last]):
            if end - begin > TUNING.longest_piece * rate:
                yield from _at_pauses(begin, end, levels, rate)
            elif end - begin >= min(TUNING.sliver * rate, len(is_free)):
                yield Extent(begin, end)


def _at_pauses(begin: int, end: int, levels: Floats, rate: float) -> Iterator[Extent]:
    """What passes for a pause may be a faint voice, so each is cut where it is quietest."""
    smooth = scipy.ndimage.uniform_filter1d(
        levels[begin:end], max(round(pauses.SHORTEST_PAUSE * rate), 1)
    )
    gaps = pairwise(pauses.find_speech(levels[begin:end], rate))
    cuts = [begin + low + int(smooth[low:high].argmin()) for (_, low), (high, _) in gaps]
    for first, last in pairwise([begin, *cuts, end]):
        yield from pauses.shorten(Extent(first, last), levels, rate)
