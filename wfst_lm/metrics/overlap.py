"""Precision, recall and F."""

from collections.abc import Set


def precision_recall_f(name: str, hits: int, found: int, wanted: int) -> dict[str, float]:
    """The three figures, keyed `NAME_precision` and so on. A share of nothing is zero."""
    return {
        f"{name}_precision": hits / found if found else 0.0,
        f"{name}_recall": hits / wanted if wanted else 0.0,
        f"{name}_f": 2 * hits / (found + wanted) if found + wanted else 0.0,
    }


def set_overlap(name: str, found: Set[object], wanted: Set[object]) -> dict[str, float]:
    return precision_recall_f(name, len(found & wanted), len(found), len(wanted))
