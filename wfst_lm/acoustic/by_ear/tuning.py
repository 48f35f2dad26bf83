"""The tuned numbers of spelling by ear. Times are in seconds."""

from typing import NamedTuple


class EarTuning(NamedTuple):
    window: float = 30.0
    """The most that the decoder reads at once, which is the length that it was trained on."""
    sample: float = 900.0
    """So much is spelled. The cost grows in proportion."""
    batch: int = 4
    """Windows that are decoded together. More are faster, and take more memory."""
    memory: float = 1e9
    """Bytes for the batches of all threads."""
    loop: tuple[int, int] = (4, 12)
    """Saying anything of up to twelve tokens four times in a row is a loop. Forbidding one only
    makes the decoder invent text of a likely length, so its window is dropped."""
    usual_pace: tuple[float, float] = (0.7, 1.4)
    """Letters a second, against the median. A window outside this was skipped over or invented."""
    fewest_uses: float = 5e-4
    """A rarer letter has its marks taken off, or is left out."""

    languages: tuple[str, ...] = ("sw", "mi", "sn", "id", "fi")
    """What `auto` tries: Swahili, Maori, Shona, Indonesian and Finnish, spelled as they sound."""
    trial_windows: int = 4
    """On which it tries them."""
    recognised: float = 0.8
    """If the decoder is this sure that it knows the language, `auto` takes that one."""


TUNING = EarTuning()
