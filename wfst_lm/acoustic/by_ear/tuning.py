"""The tuned numbers of spelling by ear. Times are in seconds."""

from typing import NamedTuple


class EarTuning(NamedTuple):
    window: float = 15.0
    """The decoder reads this much at once. With half of it, or twice, it errs more or is slower."""
    sample: float = 1800.0
    """So much is spelled. The network that learns from it gains little from more."""
    batch: int = 16
    """Windows that are decoded together. More are faster, and take more memory."""
    most_tokens: float = 10.0
    """A second. Only a loop gives more."""
    loop: tuple[int, int] = (4, 12)
    """Saying anything of up to twelve tokens four times in a row is a loop."""
    usual_pace: tuple[float, float] = (0.7, 1.4)
    """Letters a second, against the median. A window outside this was skipped over or invented."""
    fewest_uses: float = 5e-4
    """A rarer letter has its marks taken off, or is left out."""

    languages: tuple[str, ...] = ("sw", "mi", "sn", "id", "fi")
    """What `auto` tries: Swahili, Maori, Shona, Indonesian and Finnish, spelled as they sound."""
    trial_windows: int = 8
    """On which it tries them."""
    recognised: float = 0.8
    """If the decoder is this sure that it knows the language, `auto` takes that one."""


TUNING = EarTuning()
