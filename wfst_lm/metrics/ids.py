"""Matching the utterances of a result with those of a reference."""

from collections.abc import Collection, Iterable

_NAMED_AT_MOST = 10


def absent_ids(wanted: Iterable[str], present: Collection[str]) -> str:
    """Name the ids that are wanted but not present, for a message. Empty if there are none."""
    known = set(present)
    absent = [name for name in wanted if name not in known]
    listed = ", ".join(map(repr, absent[:_NAMED_AT_MOST]))
    unlisted = len(absent) - _NAMED_AT_MOST
    return f"{listed} and {unlisted} more" if unlisted > 0 else listed
