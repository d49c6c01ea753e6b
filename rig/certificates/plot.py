"""Plots as SVG, the same bytes for the same data."""

import io
from itertools import cycle

import matplotlib
from matplotlib.figure import Figure

from rig.certificates.sections import Plot

_STYLE = {
    "font.family": "STIXGeneral",
    "font.size": 10,
    "text.parse_math": False,
    "svg.hashsalt": "flowrig",
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "grid.color": "#e1e5ea",
    "grid.linewidth": 0.6,
}
# Markers differ too, so that a photocopy can still be read.
_LOOKS = (("#17395c", "o"), ("#b4560f", "s"), ("#2b7a56", "^"), ("#7a3b8f", "D"))


def draw(plot: Plot) -> bytes:
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(6.7, 2.5), layout="constrained")
        axes = figure.subplots()
        for series, (colour, marker) in zip(plot.series, cycle(_LOOKS)):
            axes.errorbar(
                series.x,
                series.y,
                yerr=series.error,
                label=series.label,
                color=colour,
                marker="" if series.style == "line" else marker,
                markersize=4.5,
                markerfacecolor="white" if marker == "s" else colour,
                linestyle="" if series.style == "points" else "-",
                linewidth=0.9,
                capsize=3,
            )
        if plot.zero_line:
            axes.axhline(0, color="#555555", linewidth=0.6)
        if plot.x_range:
            axes.set_xlim(plot.x_range)
        axes.margins(y=0.2)
        axes.set(xlabel=plot.x_label, ylabel=plot.y_label, axisbelow=True)
        axes.grid()
        if len(plot.series) > 1:
            axes.legend(frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97))
        output = io.BytesIO()
        figure.savefig(output, format="svg", transparent=True, metadata={"Date": None})
    return output.getvalue()
