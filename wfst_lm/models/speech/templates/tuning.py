"""The tuned numbers of the template model. Times are in seconds, and weights in nats."""

from typing import NamedTuple


class TemplateTuning(NamedTuple):
    word_duration: float = 0.265
    """The mean duration of a word, unless the user's words say otherwise. It is shorter than
    most languages', since an unsure detector does better to cut too often."""
    duration_prior: int = 20
    """That mean counts for so many of the user's words."""
    duration_shape: float = 3.0
    """Of a gamma distribution of durations. More makes words more alike in length."""
    longest_word: float = 1.2

    teaching_duration: float = 0.37
    """The detector learns from the surest boundaries, one in so long. With more of them it
    learns syllables."""
    first_rounds: int = 2
    """Rounds in which it teaches itself, before there are words."""
    most_lag: float = 0.08
    """By which the first detector may be found to be late."""
    dip_weight: float = 0.5
    """Of a dip in loudness, beside a fall, as the mark of a boundary. More moves it later."""
    anchor: float = 0.7
    """The weight of its first guess in every later one. With less it drifts towards phones."""
    own_worth: float = 15.0
    """All that it teaches itself counts for so much of the user's words."""
    detector_penalty: float = 0.8
    """On its weights. Less follows the teacher more closely, errors included."""
    change_weight: float = 0.1
    """Of a change in the units' layer, beside the detector: words end where sounds do."""
    boundary_weight: float = 9.0
    """For each standard deviation of the detector. Less gives the lexicon more say."""
    candidate_beam: float = 5.0
    """How far the detector may be overruled. More is slower."""
    repetition_weight: float = 0.5
    """What a repeated word on either side adds to a boundary as a teacher, in deviations."""

    variance_floor: float | None = 1.0
    """Of the metric, if one is learned. Less trusts the words that have been found more."""
    fewest_repeats: int = 200
    """Tokens beyond their words' first. Fewer teach no metric."""

    concentration: float = 40.0
    """For a cosine of 1 between a token and a word's template."""
    duration_power: float = 0.0
    """At 1 that weight grows in proportion to the token's duration, which favours long words."""
    even_cosines: tuple[float, float] = (0.22, 0.33)
    """At this cosine a template fits as well as no template. More gives purer, smaller words.
    The second is for a learned metric, under which a word's tokens are more alike."""
    named_bonus: float = 1.0
    """For a word that the user has named, which is surely a word."""
    merging_cosines: tuple[float, float] = (0.47, 0.53)
    """Two words whose templates are this alike become one. The second is as above."""
    rivals: int = 2
    """Templates offered for each stretch."""
    most_templates: int = 8_000
    """The commonest words are compared with each stretch, so that time grows with the audio."""
    spelling_weight: float = 0.08
    """Of how much worse a word's spelling fits the frames than the units that are heard."""
    listed_bonus: float = 8.0
    """The most that a word of the user's list gains by its spelling alone."""
    refusal_cost: float = 60.0
    """For a spelling that the user has rejected here, which is then only a last resort."""

    sample: float = 1200.0
    """Units and the detector learn from so much speech. More is slower, and no better."""
    sure_cosine: tuple[float, float] = (0.5, 0.08)
    """A token's confidence is logistic in its cosine: a half here, and with this scale."""

    sliver: float = 0.12
    """Less speech than this between a pause and one of the user's words is that word's edge."""
    most_silence: float = 0.4
    """A run of the user's words with a greater share of silence or noise teaches no boundary."""
    unmarked_speech: float = 1.0
    """Less speech than this between two of the user's utterances is not an utterance."""


TUNING = TemplateTuning()
"""For the frames of a pretrained encoder."""
PLAIN_TUNING = TemplateTuning(
    change_weight=2.0,
    word_duration=0.255,
    teaching_duration=0.33,
    boundary_weight=0.5,
    most_lag=0.0,
    variance_floor=None,
    concentration=25.0,
    duration_power=1.0,
    even_cosines=(0.27, 0.27),
    named_bonus=4.0,
    merging_cosines=(0.6, 0.6),
    spelling_weight=0.02,
)
"""For MFCCs and given matrices, in which boundaries hardly show."""
