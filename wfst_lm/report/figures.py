"""The look that all plots share, and their conversion to SVG."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import NullLocator, StrMethodFormatter

ACCENT = "#1f6f8b"
MUTED = "#8a949c"
WARM = "#c8553d"
GREEN = "#5b8c3e"
WIDE = (6.4, 2.8)
"""The size, in inches, of a plot that takes half the page."""
_COLOURS = [ACCENT, WARM, GREEN, "#8e6bb0", "#d9a021", "#3aa6a0", "#b5527f", MUTED, "#14323f"]
_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e8ebee",
    "legend.frameon": False,
    "svg.fonttype": "none",  # The browser's fonts cover more scripts than Matplotlib's.
    "svg.hashsalt": "wfst-lm",  # The same run then gives the same bytes.
    "text.parse_math": False,
}


@dataclass
class Plot:
    name: str
    title: str
    caption: str
    svg: str = ""


@contextmanager
def drawing(
    plot: Plot, *, size: tuple[float, float] = (4.4, 2.8), left: float = 0.7, right: float = 0.15
) -> Iterator[Axes]:
    """Give axes to draw on, then fill in `plot.svg`. Sizes and margins are in inches."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        width, height = size
        figure = Figure(figsize=size)
        # Fixed margins, since automatic layout draws each plot twice.
        figure.subplots_adjust(left / width, 0.5 / height, 1 - right / width, 1 - 0.12 / height)
        yield figure.add_subplot()
        text = io.StringIO()
        FigureCanvasSVG(figure).print_svg(text, metadata={"Date": None, "Creator": None})
        plot.svg = text.getvalue()


def plain_numbers(*axes: Axis) -> None:
    """Label ticks as 1,000, on logarithmic axes too."""
    for axis in axes:
        axis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axis.set_minor_locator(NullLocator())
