"""The tuned numbers of the letters model. The network's own are in `acoustic/ctc/tuning.py`."""

from typing import NamedTuple


class LetterTuning(NamedTuple):
    """Times are in seconds, and weights in nats."""

    longest_piece: float = 15.0
    """A longer stretch is cut at its pauses. Less gives the language model less context."""
    sliver: float = 0.25
    """Less than this beside something that the user has marked is only its edge."""

    frame_beam: float = 8.0
    frame_choices: int = 8
    """The tokens that a frame offers. More let a listed word win from further behind, slowly."""
    listed_count: int = 2
    """What a word of the user's list counts for. With 1, discounting leaves little of it."""
    draws: int = 40
    """Paths that vote on a piece's words. More only refine the confidences."""

    held_out_share: float = 0.5
    """Of a fit's steps, for each of the two networks of cross-validation."""
    final_odds: tuple[float, float] = (0.7, 0.7)
    """A final draft's odds of a wrong letter and word, over those of a held-out draft."""
    learning_curve: tuple[float, float] = (0.3, 0.5)
    """The powers of the number of sentences by which those odds fall."""
    fewest_trials: int = 20
    """Held-out words. With fewer, confidences cannot be calibrated, and none is given."""
    least_new_share: float = 0.25
    """A continued run with a smaller share of new sentences lets the earlier network judge them."""
    quick_refit: tuple[float, float] = (0.25, 0.4)
    """Such a run's share of the usual steps, and of the usual learning rate."""
    ample: float = 600.0
    """With less transcribed than this, a network that has already learned is trained gently."""
    unguided_steps: int = 600
    """Of each refit where nothing is transcribed."""
    first_scale: float = 0.42
    """On the lattices of a network that has learned only the decoder's guesses. It has no language
    model inside yet, and the loop's may overrule it more."""
    first_word_bonus: float = 2.0
    """For a word boundary in those lattices, since the decoder runs unknown words together."""
    timed: float = 900.0
    """Speech to which the finder of letters' edges is fitted. More only takes longer."""
    most_drafted: float = 3600.0
    """Untranscribed speech that one refit learns from. Its steps would not reach any more."""


TUNING = LetterTuning()
DEFAULTS = {"sweeps": 1, "burn_in": 0, "samples": 1, "chains": 1, "order": 2, "spelling_order": 6}
SEARCH = {"acoustic_scale": 0.7, "insertion_bonus": 1.3, "beam": 12.0}
UNGUIDED = {"sweeps": 3, "burn_in": 2, "acoustic_scale": 2.0, "insertion_bonus": 2.8}
"""Where no sentence is given word by word, so that the language model must find the words."""
