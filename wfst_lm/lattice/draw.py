"""Pictures of a lattice: SVG that needs no other program, and Graphviz's DOT."""

import html

import numpy as np

from wfst_lm.lattice.build import rebuilt
from wfst_lm.lattice.record import EPSILON, PAUSE, WORD_END, Lattice
from wfst_lm.lattice.search import backward_costs, best_path, forward_costs

DEFAULT_MAX_ARCS = 120
_MARGIN, _TOP, _ROW, _CHARACTER = 20, 56, 26, 8
_BEST, _OTHER = "#b3402a", "#51606f"


class DrawnLattice(Lattice):
    """A lattice that displays itself in a notebook."""

    def _repr_html_(self) -> str:
        return f'<div style="overflow-x:auto">{self._repr_svg_()}</div>'

    def _repr_svg_(self) -> str:
        return to_svg(self)


def shrink(lattice: Lattice, max_arcs: int) -> Lattice:
    """At most `max_arcs` arcs, those on the cheapest paths; but the best path is always whole."""
    source, target, _, cost = lattice.arcs
    if len(cost) <= max_arcs:
        return lattice
    forward, backward = forward_costs(lattice, summed=False), backward_costs(lattice, summed=False)
    through = forward[source] + cost + backward[target]
    best = best_path(lattice)
    through[best] = -np.inf
    mask = np.zeros(len(cost), np.bool_)
    mask[np.argsort(through, kind="stable")[: max(max_arcs, len(best))]] = True
    return rebuilt(lattice, lattice.arcs.select(mask))


def to_dot(lattice: Lattice, max_arcs: int = DEFAULT_MAX_ARCS) -> str:
    """A Graphviz graph with the best path in red."""
    shown = shrink(lattice, max_arcs)
    best = set(best_path(shown).tolist())
    lines = ["digraph lattice {", "  rankdir=LR;", f"  label={_quoted(_caption(lattice, shown))};"]
    for node, final_cost in enumerate(shown.final_cost):
        label = str(node) if shown.times is None else f"{shown.times[node]:.2f} s"
        label += f"/{final_cost:.4g}" if 0 < abs(final_cost) < np.inf else ""
        shape = "doublecircle" if final_cost < np.inf else "circle"
        lines.append(f'  {node} [label="{label}", shape={shape}];')
    for arc, (source, target, symbol, cost) in enumerate(zip(*shown.arcs, strict=True)):
        label = _quoted(f"{_name(shown, symbol)}/{cost:.4g}")
        style = f', color="{_BEST}", fontcolor="{_BEST}", penwidth=2' if arc in best else ""
        lines.append(f"  {source} -> {target} [label={label}{style}];")
    return "\n".join([*lines, "}\n"])


def to_svg(lattice: Lattice, max_arcs: int = DEFAULT_MAX_ARCS) -> str:
    """Nodes as upright lines and arcs as tracks between them, with the best path on top."""
    shown = shrink(lattice, max_arcs)
    source, target, label, cost = shown.arcs
    names = [_name(shown, symbol) for symbol in label]
    best = set(best_path(shown).tolist())
    x = _place_nodes(shown, names)
    y = [_TOP + _ROW * row for row in _assign_rows(shown, x, best)]

    heights: list[list[int]] = [[] for _ in x]
    tracks = []
    for arc, name in enumerate(names):
        left, right = x[source[arc]], x[target[arc]]
        heights[source[arc]].append(y[arc])
        heights[target[arc]].append(y[arc])
        tracks.append(_track(name, cost[arc], (left, right), y[arc], is_best=arc in best))
    nodes = [_node(shown, node, x[node], spanned or [_TOP]) for node, spanned in enumerate(heights)]
    caption = _caption(lattice, shown)
    width = max(max(x), _CHARACTER * len(caption)) + _MARGIN
    height = max(y, default=_TOP) + _MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>'
        f'<text x="{_MARGIN}" y="{_MARGIN}">{caption}</text>{"".join(nodes + tracks)}</svg>'
    )


def _place_nodes(lattice: Lattice, names: list[str]) -> list[int]:
    """Each node's own x, as far left as the labels of the arcs into it allow."""
    source, target, _, _ = lattice.arcs
    x, taken = [_MARGIN] * len(lattice.final_cost), set()
    for arc, name in enumerate(names):
        node = target[arc]
        x[node] = max(x[node], x[source[arc]] + _CHARACTER * (len(name) + 3))
        if arc + 1 == len(names) or target[arc + 1] != node:
            while x[node] in taken:
                x[node] += _CHARACTER
            taken.add(x[node])
    return x


def _assign_rows(lattice: Lattice, x: list[int], best: set[int]) -> list[int]:
    """Row 0 for the best path; for each other arc, the first row that has room."""
    source, target, _, _ = lattice.arcs
    rows = [0] * len(source)
    ends: list[int] = []
    for arc in sorted(
        set(range(len(source))) - best, key=lambda arc: (x[source[arc]], x[target[arc]])
    ):
        free = [row for row, end in enumerate(ends) if end <= x[source[arc]]]
        row = free[0] if free else len(ends)
        ends[row : row + 1] = [x[target[arc]]]
        rows[arc] = row + 1
    return rows


def _track(name: str, cost: float, ends: tuple[int, int], y: int, *, is_best: bool) -> str:
    colour, text = _BEST if is_best else _OTHER, html.escape(name)
    dots = "".join(f'<circle cx="{x}" cy="{y}" r="2.5"/>' for x in ends)
    return (
        f'<g fill="{colour}"><title>{text}: cost {cost:.4g}</title>{dots}'
        f'<path d="M{ends[0]} {y}H{ends[1]}" stroke="{colour}" stroke-width="{1 + is_best}"/>'
        f'<text x="{sum(ends) // 2}" y="{y - 5}" text-anchor="middle">{text}</text></g>'
    )


def _node(lattice: Lattice, node: int, x: int, heights: list[int]) -> str:
    title = f"state {node}" + ("" if lattice.times is None else f", {lattice.times[node]:.2f} s")
    mark = f'<path d="M{x} {min(heights)}V{max(heights)}" stroke="#c9d1d9" stroke-width="2"/>'
    if lattice.final_cost[node] < np.inf:
        mark += f'<circle cx="{x}" cy="{min(heights)}" r="6" fill="none" stroke="{_OTHER}"/>'
    return f"<g><title>{title}</title>{mark}</g>"


def _caption(lattice: Lattice, shown: Lattice) -> str:
    count, total = len(shown.arcs.cost), len(lattice.arcs.cost)
    arcs = f"{total:,} arcs" if count == total else f"The best {count:,} of {total:,} arcs"
    return f"{arcs}; the best path is red"


def _name(lattice: Lattice, label: int) -> str:
    name = {EPSILON: "ε", PAUSE: "(pause)", WORD_END: "(end)"}.get(label) or lattice.symbols[label]
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in name[:40])


def _quoted(text: str) -> str:
    """Graphviz expands both backslash escapes and HTML entities in a label."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
