"""The table and plots of a `compare` folder."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import cycle, groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from wfst_lm.evaluate.fixed_rows import NO_LM
from wfst_lm.formats.files.atomic import write_atomically
from wfst_lm.formats.files.table import Rows
from wfst_lm.lattice.record import Floats
from wfst_lm.report.figures import ACCENT, GREEN, MUTED, WARM, Plot, drawing, plain_numbers

_GROUP_COLOURS = {"bound": MUTED, "unsupervised": ACCENT, "supervised": WARM, "user": GREEN}
_LABEL_AT_MOST = 28
_MARKERS, _SHIFT = "osD^vP*Xh", 1.025
_LATEX_ESCAPES = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": r"\textbar{}", "–": "--", "\n": " "}
)
_LATEX_COLUMNS = ("per", "per_low", "per_spread", "p_main", "aligned_token_f", "entropy_best")


def _percent(value: float) -> str:
    return f"{100 * value:.1f}"


def _p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


_COLUMNS: list[tuple[str, tuple[str, ...], Callable[[float], str]]] = [
    ("error\n%", ("per",), _percent),
    ("95%\ninterval", ("per_low", "per_high"), _percent),
    ("seeds'\nspread", ("per_spread",), _percent),
    ("p vs\nno-lm", ("p_no_lm",), _p_value),
    ("p vs\nmain", ("p_main",), _p_value),
    ("best\npath %", ("per_best_path",), _percent),
    ("token\nF", ("aligned_token_f",), "{:.2f}".format),
    ("bits\nbest", ("entropy_best",), "{:.2f}".format),
    ("bits\nsum", ("entropy_sum",), "{:.2f}".format),
    ("words", ("vocabulary",), "{:,.0f}".format),
    ("word\nn-grams", ("word_ngrams",), "{:,.0f}".format),
    ("symbol\nn-grams", ("symbol_ngrams",), "{:,.0f}".format),
]
HEADINGS = [heading for heading, _, _ in _COLUMNS]


def figures_of(row: Mapping[str, str]) -> list[str]:
    """A row of `results.tsv` for people to read, under `HEADINGS`."""
    return [
        "–".join(show(float(row[column])) for column in columns if row.get(column))
        for _, columns, show in _COLUMNS
    ]


def plain_table(rows: Rows) -> str:
    """The table for a terminal, with a star on the main system."""
    headings = [heading.rpartition("\n") for heading in HEADINGS]
    lines = [
        ["", *(first for first, _, _ in headings)],
        ["system", *(last for _, _, last in headings)],
        *([_starred(row), *figures_of(row)] for row in rows),
    ]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, others)]).rstrip()
        for name, *cells in lines
    )


def latex_table(rows: Rows) -> str:
    """The main columns as a `tabular` for the package booktabs, with a rule between groups."""
    shown = [
        at
        for at, (_, (column, *_), _) in enumerate(_COLUMNS)
        if column in _LATEX_COLUMNS and any(row[column] for row in rows)
    ]

    def line(name: str, cells: list[str]) -> str:
        texts = (name, *(cells[at] for at in shown))
        return " & ".join(text.translate(_LATEX_ESCAPES) for text in texts) + r" \\"

    lines = [rf"\begin{{tabular}}{{l{'r' * len(shown)}}}", r"\toprule", line("system", HEADINGS)]
    for _, group in groupby(rows, lambda row: row["group"]):
        lines += [r"\midrule", *(line(_starred(row), figures_of(row)) for row in group)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _starred(row: Mapping[str, str]) -> str:
    return row["system"] + ("" if row["p_main"] else " *")


def write_plots(folder: Path, results: Rows, curve: Rows) -> list[Plot]:
    """Draw the plots, and save each as an SVG file too."""
    if not results:
        return []
    plots = [_error_plot(results), _entropy_plot([row for row in results if row["entropy_best"]])]
    if curve:
        plots += [
            _curve_plot(curve, "per", "error_curve", "Phone error", 100, "phone error, %"),
            _curve_plot(curve, "entropy_best", "entropy_curve", "Entropy", 1, "bits a symbol"),
        ]
    for plot in plots:
        write_atomically(folder / f"{plot.name}.svg", plot.svg)
    return plots


def _error_plot(rows: Rows) -> Plot:
    plot = Plot(
        "error",
        "Phone error",
        "With 95% intervals. These can overlap even where the paired test finds a real difference. "
        "Blue rows use no transcript, red rows do, and green rows are yours.",
    )
    with drawing(plot, size=_size(rows), left=2.1) as axes:
        places, colours = _one_line_each(axes, rows)
        rate, low, high = (100 * _column(rows, name) for name in ("per", "per_low", "per_high"))
        axes.hlines(places, low, high, colours)
        axes.scatter(rate, places, 22, colours)
        axes.set_xlabel("phone error, %")
    return plot


def _entropy_plot(rows: Rows) -> Plot:
    plot = Plot(
        "entropy",
        "Entropy of the test transcripts",
        "Lower is better. A dot is by the best segmentation, and a ring is summed over all.",
    )
    with drawing(plot, size=_size(rows), left=2.1) as axes:
        places, colours = _one_line_each(axes, rows)
        axes.scatter(_column(rows, "entropy_sum"), places, 30, "white", edgecolors=colours)
        axes.scatter(_column(rows, "entropy_best"), places, 22, colours)
        axes.set_xlabel("bits a symbol")
    return plot


def _curve_plot(rows: Rows, column: str, name: str, title: str, factor: int, unit: str) -> Plot:
    caption = "Each set holds the smaller ones. Dashed lines use transcripts."
    caption += " The bars are 95% intervals." * (column == "per")
    plot = Plot(name, f"{title} by amount of training speech", caption)
    amount = "minutes" if all(row["train_minutes"] for row in rows) else "utterances"
    lines: dict[str, list[Mapping[str, str]]] = defaultdict(list)
    for row in rows:
        if row[column] and row["system"].removesuffix("-one-sample") not in lines.keys() - {
            row["system"]
        }:
            lines[row["system"]].append(row)
    with drawing(plot, size=(6.4, 3.8), right=2.1) as axes:
        if baseline := lines.pop(NO_LM.name, None):
            axes.axhline(factor * float(baseline[0][column]), color="k", ls=":", label=NO_LM.name)
        # Each line is moved sideways a little, so that no bar hides another.
        shifts = _SHIFT ** (np.arange(len(lines)) - (len(lines) - 1) / 2)
        for (system, points), shift, marker in zip(lines.items(), shifts, cycle(_MARKERS)):
            amounts, values = (
                shift * _column(points, f"train_{amount}"),
                factor * _column(points, column),
            )
            style = marker + ("--" if points[0]["group"] == "supervised" else "-")
            (line,) = axes.plot(amounts, values, style, label=system, lw=1.2, ms=4)
            if column == "per":
                low, high = (factor * _column(points, f"per_{x}") for x in ("low", "high"))
                axes.vlines(amounts, low, high, line.get_color(), lw=0.7, alpha=0.6)
        axes.set(xscale="log", xlabel=f"training {amount}", ylabel=unit)
        axes.set_xticks(sorted(set(_column(rows, f"train_{amount}"))))
        plain_numbers(axes.xaxis)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, handlelength=3)
    return plot


def _column(rows: Rows, name: str) -> Floats:
    return np.array([float(row[name] or "nan") for row in rows])


def _size(rows: Rows) -> tuple[float, float]:
    return 6.4, 0.8 + 0.19 * len(rows)


def _one_line_each(axes: Axes, rows: Rows) -> tuple[range, list[str]]:
    """Name the rows down the side, and return their places and colours."""
    names = [row["system"] for row in rows]
    shortened = [x if len(x) <= _LABEL_AT_MOST else x[: _LABEL_AT_MOST - 1] + "…" for x in names]
    axes.set_yticks(range(len(rows)), shortened)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    return range(len(rows)), [_GROUP_COLOURS[row["group"]] for row in rows]
