"""GH, the word and spelling models as one transducer: Neubig et al. (2012), section 4.1."""

import numpy as np

from wfst_lm.errors import InputError
from wfst_lm.formats.lattices.openfst_binary import Transducer
from wfst_lm.fst.grammar.backoff import (
    END,
    WeightedArcs,
    with_epsilon_arcs,
    with_exact_arcs,
    with_phi_arcs,
)
from wfst_lm.fst.grammar.nested_acceptor import nested_acceptor
from wfst_lm.fst.grammar.snapshot import ModelCounts
from wfst_lm.fst.tokens import Tokens

FORMS = ("exact", "phi", "epsilon")
MOST_EXACT_ARCS = 20_000_000
"""About 400 MB as a file."""


class TooLargeError(InputError):
    """The exact form would not fit."""


def grammar_transducer(
    snapshot: ModelCounts, tokens: Tokens, form: str, arc_type: str
) -> Transducer:
    """GH in one of `FORMS`, sorted by input and without symbol tables."""
    if form not in FORMS:
        raise InputError(f"the form of G must be one of {', '.join(FORMS)}, not {form!r}")
    # Where paths add up, each must carry only its own share; where the best counts, the whole.
    discounted = form == "epsilon" and arc_type != "standard"
    acceptor = nested_acceptor(
        snapshot, tokens, discounted=discounted, spell_known_words=form == "epsilon"
    )
    arcs: WeightedArcs | None
    if form == "phi":
        arcs = with_phi_arcs(acceptor)
    elif form == "epsilon":
        arcs = with_epsilon_arcs(acceptor)
    elif (arcs := with_exact_arcs(acceptor, MOST_EXACT_ARCS)) is None:
        raise TooLargeError(
            f"the exact form of this model's G has over {MOST_EXACT_ARCS:,} arcs; ask for the form "
            "'phi' (exact, but needs φ-composition) or 'epsilon' (a compact approximation)"
        )
    return _transducer(arcs, acceptor.start, tokens, arc_type)


def _transducer(arcs: WeightedArcs, start: int, tokens: Tokens, arc_type: str) -> Transducer:
    with np.errstate(divide="ignore"):
        cost = 0.0 - np.log(arcs.probability)
    ends = arcs.label == END
    final_cost = np.full(max(arcs.source.max(), arcs.target.max()) + 1, np.inf)
    final_cost[arcs.source[ends]] = cost[ends]
    is_class = (arcs.label >= tokens.first_class) & (arcs.label < tokens.first_word)
    read = np.where(is_class, 0, arcs.label)
    order = np.lexsort((read, arcs.source))
    order = order[~ends[order]]
    ordered = (column[order] for column in (arcs.source, arcs.target, read, arcs.label, cost))
    return Transducer.of(ordered, final_cost=final_cost, start=start, arc_type=arc_type)
