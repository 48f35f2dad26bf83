"""The network's hyperparameters, which were tuned on Mboshi, Kichwa and Gronings."""

from typing import NamedTuple

FRAME_RATE = 50
"""That of every encoder so far, and the one that the counts of frames below are meant for."""
DILATIONS = (1, 1, 2, 2)
"""One for each convolution. Depth helps, but a wider view learns the sentences by heart."""


class CtcTuning(NamedTuple):
    normalising_frames: int = 10_000
    """Frames to fit the means to. More cost memory, and change little."""
    width: int = 128
    """Of the hidden layers. Twice as many take twice the time, and make no fewer errors."""

    flat_start_steps: int = 40
    flat_start_letters: int = 3
    """A new network first takes so many steps, or a third, on pieces of so many letters."""
    flat_start_frames: int = 15_000
    flat_start_axes: int = 32
    """What those pieces are aligned on. With many more axes, one minute is aligned at random."""

    steps: int = 400
    """Of one fit to ten minutes of speech."""
    step_growth: float = 0.7
    """The power of that time by which the steps grow."""
    step_limits: tuple[int, int] = (60, 4000)
    """Far fewer steps leave the network reading only blanks. The upper limit bounds the cost."""
    batch_frames: int = 1000
    """A step's frames. With fewer, orthogonalising the update takes most of the time."""
    longest_example: int = 750
    """Frames. Longer examples are cut, since CTC's cost grows with the square of the length."""
    matrix_rate: float = 0.05
    """Muon's learning rate. A quarter of it needs more steps for the same error."""
    matrix_decay: float = 0.3
    """Keeps the matrices small, and so the steps large. 0.1 and 1 are both a little worse."""
    adam_rate: float = 0.01
    """For the biases and the output layer. It matters little."""
    warming: float = 0.05
    """The share of the steps over which the rates rise, so that fresh moments do no harm."""
    cooling: float = 0.7
    """The share over which they fall to nothing, which averages the noise away."""

    channel_dropout: float = 0.5
    """Input channels lost for a whole example. Less learns sooner, and overfits sooner."""
    stretch: float = 0.15
    """The largest log ratio by which an example is made slower or faster."""
    silence_share: float = 0.1
    """Examples of silence for each sentence. They take steps away from the letters."""
    draft_share: float = 0.5
    """Of the examples, where there are drafts. More repeats the drafts' errors."""

    held_out_blocks: int = 8
    """Dealt in turn to the two networks that judge. With fewer, one may never hear a speaker."""
    misfit_deviations: float = 4.5
    """Above the median. 3 names one good transcript in fifty, and 5 starts to miss bad ones."""
    least_misfit: float = 1.0
    """Nats a token that are always allowed, since easy speech has hardly any deviation."""
    fewest_judged: int = 10
    """Fewer transcripts do not show what misfit is usual."""

    edge_rounds: int = 8
    edge_axes: int = 32
    """Of the Gaussians that find letters' edges. Half or twice as many are a little worse."""
    edge_shrinkage: float = 0.1
    edge_scale: float = 0.2
    """On their densities. With much less, letters tend to share their time evenly."""
    half_skip: float = -4.0
    """Nats for a letter of one frame, which has no second half."""
    edge_slack: int = 5
    """Frames by which an edge may pass a spike."""
    word_reach: int = 15
    """Frames by which a word may outlast its spikes. With more, words reach into noise."""
    shortest_pause: float = 2.5
    """Frames."""

    clearness: float = 0.1
    """In a search, the weight of how sure the network is of its own reading."""


TUNING = CtcTuning()
