"""The tuned numbers of search."""

from typing import NamedTuple


class SpotTuning(NamedTuple):
    frame_rate: float = 50.0
    """Faster frames are averaged down to this. Halving it makes a search four times as fast."""
    dimensions: int = 128
    """Principal components kept. More cost time and memory, and find no more."""
    quiet_decibels: float = 25.0
    """An example's edges are cut while they are this far below its peak. Less cuts consonants."""
    taper: float = 0.25
    """The power of a Hann window on the example, whose edges depend on the neighbouring words."""
    best_example_weight: float = 0.5
    """With several examples, 1 finds what is like any of them, and 0 what is like them all."""
    agreement_seconds: float = 0.06
    """How far apart the matches of two examples may end, and still be of one token."""
    most_examples: int = 10
    """Of one word. Each takes a pass over all the speech."""
    longest_example_seconds: float = 10.0
    shared_frames: float = 0.25
    """The share of a hit that may lie in a better hit, or in an example."""
    context_frames: int = 20
    """On each side of a typed word's hit, for finding its edges."""


TUNING = SpotTuning()
