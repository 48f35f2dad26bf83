"""Converting to and from pywrapfst. Whole FSTs cross as bytes, far faster than arc by arc."""

import sys
from types import ModuleType
from typing import Any

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer, parse_fst, serialize_fst

Fst = Any
"""A `pywrapfst.Fst`. The module is optional, so its types cannot be named."""

ARC_TYPES = ("standard", "log", "log64")


def load_pywrapfst() -> ModuleType:
    try:
        import pywrapfst
    except ImportError:
        raise InputError(
            "this needs pywrapfst, which comes with pynini. pip has pynini for Linux on x86_64 "
            "only; elsewhere run: conda install -c conda-forge pynini"
        ) from None
    return pywrapfst


def check_arc_type(arc_type: str) -> None:
    if arc_type not in ARC_TYPES:
        raise InputError(f"the arc type must be one of {', '.join(ARC_TYPES)}, not {arc_type!r}")


def to_pywrapfst(transducer: Transducer) -> Fst:
    return load_pywrapfst().Fst.read_from_string(serialize_fst(transducer))


def to_pynini(transducer: Transducer) -> Fst:
    """The transducer as an FST that has both pywrapfst's methods and pynini's operators."""
    fst = to_pywrapfst(transducer)
    try:
        from wfst_lm.fst.pynini_fst import PyniniFst
    except ImportError:  # OpenFst's own build has pywrapfst alone.
        return fst
    return PyniniFst.of(fst)


def is_fst(value: object) -> bool:
    pywrapfst = sys.modules.get("_pywrapfst") or sys.modules.get("pywrapfst")
    return pywrapfst is not None and isinstance(value, pywrapfst.Fst)


def from_pywrapfst(fst: Fst) -> Transducer:
    pywrapfst = load_pywrapfst()
    if not isinstance(fst, pywrapfst.Fst):
        raise TypeError(f"expected a pywrapfst FST, got {type(fst).__name__}")
    # A const FST is two flat arrays, which are read with no loop over its states.
    return parse_fst(pywrapfst.convert(fst, "const").write_to_string())


def compose(first: Fst, *others: Fst) -> Transducer:
    """Compose from left to right. All but the first must have their arcs sorted by input."""
    for other in others:
        first = load_pywrapfst().compose(first, other)
    return from_pywrapfst(first)
