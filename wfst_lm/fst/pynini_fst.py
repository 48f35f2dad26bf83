"""The class of the FSTs that users are given. Importing this module needs pynini."""

from typing import Any, Self

import pynini
import pywrapfst


class PyniniFst(pynini.Fst):
    """An FST for pynini's operators, such as `@`, that also takes every call of pywrapfst's.

    pynini's own class is a pywrapfst FST, but it gives these methods other arguments.
    """

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    @classmethod
    def of(cls, fst: pywrapfst.Fst) -> Self:
        made = cls(fst.arc_type())
        # pynini's own constructors ignore the subclass, but a union with nothing is a copy.
        pywrapfst.MutableFst.union(made, fst)
        return made.set_input_symbols(fst.input_symbols()).set_output_symbols(fst.output_symbols())

    def copy(self) -> Self:
        return self.of(self)

    def closure(self, *bounds: Any, **keywords: Any) -> Self:
        named = "closure_type" in keywords or any(isinstance(each, str) for each in bounds)
        (pywrapfst.MutableFst if named else pynini.Fst).closure(self, *bounds, **keywords)
        return self

    def concat(self, fst2: Any) -> Self:
        return super().concat(_for_pynini(fst2))

    def union(self, *fsts2: Any) -> Self:
        return super().union(*map(_for_pynini, fsts2))


def _for_pynini(fst: Any) -> Any:
    return pynini.Fst.from_pywrapfst(fst) if isinstance(fst, pywrapfst.Fst) else fst
