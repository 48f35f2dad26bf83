"""Plots of how learning went, and of the lexicon that it found."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wfst_lm.formats.files.table import Rows
from wfst_lm.report.figures import ACCENT, WARM, WIDE, Plot, drawing, plain_numbers

_LONGEST_SHOWN = 20
_LEGEND_AT_MOST = 8


def convergence_plots(trace: Rows) -> list[Plot]:
    """None for a run of one sweep, whose lines would be dots."""
    if len({row["sweep"] for row in trace}) < 2:
        return []
    probability = Plot(
        "log_probability",
        "Log probability",
        "One line a chain. A line that has not levelled off by the end asks for more sweeps.",
    )
    vocabulary = Plot("vocabulary", "Vocabulary", "The number of different words in each chain.")
    return [_trace_plot(plot, trace) for plot in (probability, vocabulary)]


def _trace_plot(plot: Plot, trace: Rows) -> Plot:
    chains: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for row in trace:
        chains[row["chain"]].append((int(row["sweep"]), float(row[plot.name])))
    with drawing(plot, left=0.85) as axes:
        for chain, points in chains.items():
            marker = "o" if len(points) < 10 else ""
            axes.plot(*np.transpose(points), label=f"chain {chain}", lw=1.2, marker=marker, ms=3)
        axes.set_xlabel("sweep")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        plain_numbers(axes.yaxis)
        if 1 < len(chains) <= _LEGEND_AT_MOST:
            axes.legend(ncols=2, fontsize=8)
    return plot


def lexicon_plots(counts: Sequence[int], lengths: Sequence[int]) -> list[Plot]:
    """Takes each word's count and length, the most frequent first."""
    return [_length_plot(counts, lengths), _rank_plot(counts)] if counts else []


def _length_plot(counts: Sequence[int], lengths: Sequence[int]) -> Plot:
    plot = Plot("length", "Word length", "Types are different words; tokens are their uses.")
    capped = np.minimum(lengths, _LONGEST_SHOWN)
    with drawing(plot, size=WIDE) as axes:
        for label, weights, shift, colour in (
            ("types", None, -0.2, ACCENT),
            ("tokens", counts, 0.2, WARM),
        ):
            totals = np.bincount(capped, weights)[1:]
            places = np.arange(1, len(totals) + 1) + shift
            axes.bar(places, totals / totals.sum(), 0.4, label=label, color=colour)
        pooled = f" ({_LONGEST_SHOWN} stands for more too)" if max(lengths) > _LONGEST_SHOWN else ""
        axes.set_xlabel("symbols in the word" + pooled)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.grid(axis="x", visible=False)
        axes.legend(loc="upper right")
    return plot


def _rank_plot(counts: Sequence[int]) -> Plot:
    plot = Plot(
        "rank",
        "Rank and frequency",
        "The words of a natural language lie near a straight line (Zipf's law).",
    )
    with drawing(plot, size=WIDE) as axes:
        axes.loglog(np.arange(1, len(counts) + 1), counts, marker="o" if len(counts) < 50 else "")
        axes.set(xlabel="rank", ylabel="count")
        axes.set_xlim(0.8, max(1.2 * len(counts), 10))
        axes.set_ylim(0.8, max(1.5 * counts[0], 10))
        plain_numbers(axes.xaxis, axes.yaxis)
    return plot
