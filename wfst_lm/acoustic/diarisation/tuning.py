"""The tuned numbers of diarisation. Times are in seconds, levels in decibels, and costs in nats."""

from typing import NamedTuple


class DiarisationTuning(NamedTuple):
    gain_window: float = 2.0
    """The detector misses faint speech, so each stretch of this length is brought to one level."""
    onset: float = 0.5
    offset: float = 0.2
    """A segment's probability of speech must pass the onset, and it ends below the offset."""
    least_mean: float = 0.55
    """Music can pass the onset here and there, but speech stays above it."""
    shortest_speech: float = 0.125
    shortest_pause: float = 0.25
    longest_segment: float = 5.0
    """A longer one is cut where it is quietest, since speakers may change without a pause."""
    margin: float = 0.25
    """Kept around speech, for the faint sounds at its edges."""
    shortest_remainder: float = 0.35
    shortest_noise: float = 1.0
    noise_depth: float = 20.0
    """Sound that is no speech is shown as noise if it is no further than this below the speech."""

    many_clips: int = 100
    clip: float = 30.0
    clip_sample: int = 6
    """Of many such short recordings, one in so many is searched for other languages at first."""
    telling: float = 1.0
    """A shorter segment says too little to be an example."""
    sure: float = 0.8
    very_sure: float = 0.95
    """Probabilities of a language. The second is for a voice that also speaks the user's."""
    neighbours: int = 5
    agreeing: float = 0.6
    """A voice speaks a language if its nearest segments give it this probability, on average."""
    own_median: float = 0.15
    """A language with this median probability is the user's, or what Whisper mistakes it for."""
    own_share: float = 0.05
    """So is one that Whisper is sure of in this share of the user's own segments."""
    cluster_size: int = 40
    most_clusters: int = 64
    """Segments in a cluster of voices, and the most clusters."""
    fewest_seeds: int = 2
    fewest_lone_seeds: int = 4
    """Segments that show a language to be spoken: in one voice, and in any voices."""
    enough_examples: int = 20
    most_examples: int = 400
    """Of each class. A run saves them."""
    shrinkage: float = 2.0
    """Of the classes' shared covariance towards the identity: pseudo-counts for each dimension."""
    rounds: int = 3
    """Of self-training, in which segments that are surely foreign become examples."""
    strongest: float = 8.0
    """The most that one segment's evidence counts for."""
    switch: tuple[float, float] = (1.0, 6.0)
    """The cost of a change of speaker or language: after a long pause, and with none."""
    switch_decay: float = 0.3
    stranger: float = 2.0
    """A voice is nobody's if it is so many times further from a speaker than most of theirs are."""
    channel_lead: float = 6.0
    """A segment belongs to a channel that is this much louder than the others."""
    channel_purity: float = 0.9
    """A channel is a speaker's if this share of the user's examples on it are theirs."""


TUNING = DiarisationTuning()
