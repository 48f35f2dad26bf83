"""The paper's figures, from our results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from wfst_lm.acoustic.hdphmm.hmm import Hmm

Curves = Mapping[str, tuple[Sequence[float], Sequence[float]]]
_RAREST_MOVE = 0.03


def draw_structures(hmms: Mapping[str, Hmm], path: Path, columns: int = 2) -> None:
    figure = Figure(figsize=(5 * columns, 1.7 * len(hmms) / columns), layout="constrained")
    for axes, (title, hmm) in zip(
        figure.subplots(len(hmms) // columns, columns).flat, hmms.items(), strict=True
    ):
        _draw_structure(axes, hmm)
        axes.set_title(f"{title}: {len(hmm.initial)} states, {len(hmm.means)} Gaussians", size=10)
    figure.savefig(path, dpi=80)


def _draw_structure(axes: Axes, hmm: Hmm) -> None:
    """Squares are non-emitting states. Areas show time spent, and widths how common a move is."""
    size = len(hmm.initial)
    frames = np.linalg.solve((np.eye(size) - hmm.transitions).T, hmm.initial)
    moves = np.zeros((size + 2, size + 2))
    moves[0, 1:-1] = hmm.initial
    moves[1:-1, 1:] = frames[:, None] * np.column_stack([hmm.transitions, hmm.final])
    np.fill_diagonal(moves, 0)
    for source, target in np.argwhere(moves >= _RAREST_MOVE):
        # Forward skips arch above the line and backward moves below it.
        arrow = FancyArrowPatch(
            (source, 0),
            (target, 0),
            connectionstyle=f"arc3,rad={0 if target == source + 1 else -0.3}",
            arrowstyle="-|>",
            mutation_scale=8,
            shrinkA=6,
            shrinkB=6,
            linewidth=0.3 + 2.5 * min(moves[source, target], 1),
            color="0.3" if target > source else "C3",
        )
        axes.add_patch(arrow)
    axes.scatter(range(1, size + 1), np.zeros(size), 15 + 130 * frames / frames.max(), zorder=3)
    axes.scatter([0, size + 1], [0, 0], 40, "black", marker="s", zorder=3)
    axes.set(xlim=(-0.5, size + 1.5), ylim=(-0.6, 1))
    axes.set_axis_off()


def draw_confusions(answers: Sequence[tuple[str, str]], path: Path) -> None:
    names, codes = np.unique(answers, return_inverse=True)
    counts = np.zeros((len(names), len(names)))
    np.add.at(counts, tuple(codes.reshape(-1, 2).T), 1)
    spoken = counts.any(axis=1)
    figure = Figure(figsize=(7, 6), layout="constrained")
    axes = figure.subplots()
    shares = 100 * counts[spoken] / counts[spoken].sum(axis=1, keepdims=True)
    figure.colorbar(axes.imshow(shares, cmap="Blues"), label="% of the true phone's segments")
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(spoken.sum()), names[spoken])
    axes.set(xlabel="chosen phone", ylabel="true phone")
    figure.savefig(path, dpi=80)


def draw_curves(panels: Mapping[str, Curves], x_label: str, path: Path) -> None:
    """One panel for each quantity, side by side."""
    figure = Figure(figsize=(4.5 * len(panels), 3.2), layout="constrained")
    row = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (y_label, curves) in zip(row, panels.items(), strict=True):
        for name, points in curves.items():
            axes.plot(*points, marker="o", label=name)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.legend(frameon=False)
    figure.savefig(path, dpi=80)
