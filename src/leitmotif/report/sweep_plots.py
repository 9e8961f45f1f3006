"""The pictures of a sweep, after Figures 5 to 8 of Krause et al."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.report.figures import PALETTE, Axes, Figure, literal, new_figure
from leitmotif.transforms.probes import KINDS

MARKERS = "osD^vPX"
COLUMNS = 3
TABLE_FILE, VERDICT_FILE = "sweep.csv", "verdict.txt"
"""They lie beside the pictures."""

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Example:
    """One excerpt under one probe. Times are seconds from the excerpt's start."""

    title: str
    features: Floats
    rate: float
    instance: tuple[float, float]
    curves: dict[str, Floats]


def probe_figure(rows: Sequence[Row], kinds: Sequence[str]) -> Figure:
    """Matrix-mean F under each kind of probe, with bootstrap intervals."""
    columns = min(COLUMNS if len(kinds) != 4 else 2, len(kinds))
    lines = -(-len(kinds) // columns)
    figure = new_figure(max(4.4 * columns, 6.4), 0.4 + 3.2 * lines)
    detectors = list(dict.fromkeys(row["detector"] for row in rows))
    for index, kind in enumerate(kinds):
        axes = figure.add_subplot(lines, columns, index + 1)
        for number, detector in enumerate(detectors):
            own = [row for row in rows if row["detector"] == detector and row["probe"] in ("none", kind)]
            _draw(axes, kind, own, number, len(detectors))
        axes.set(title=KINDS[kind].title, xlabel=KINDS[kind].unit, ylabel="Matrix-mean F", ylim=(0, 1))
        axes.grid(axis="y", alpha=0.3)
    handles = axes.get_legend_handles_labels()[0]
    figure.legend(handles, map(literal, detectors), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw(axes: Axes, kind: str, rows: Sequence[Row], number: int, detectors: int) -> None:
    colour, neutral = PALETTE[number % len(PALETTE)], KINDS[kind].neutral
    if neutral is None:
        width = 0.8 / detectors
        f, low, high = np.array([(row["f"], row["f_low"], row["f_high"]) for row in rows]).T
        places = np.arange(len(rows)) + width * (number - (detectors - 1) / 2)
        axes.bar(places, f, width, yerr=np.abs([f - low, high - f]), color=colour, label=str(number))
        axes.set_xticks(range(len(rows)), [str(row["value"]) if row["probe"] == kind else "unchanged" for row in rows])
        return
    points = sorted((r["value"] if r["probe"] == kind else neutral, r["f"], r["f_low"], r["f_high"]) for r in rows)
    values, f, low, high = np.array(points).T
    axes.plot(values, f, color=colour, marker=MARKERS[number % len(MARKERS)], markersize=4, label=str(number))
    axes.fill_between(values, low, high, color=colour, alpha=0.15, linewidth=0)


def example_figure(title: str, examples: Sequence[Example]) -> Figure:
    """The input above, and below it each detector's activity for the motif; the true instance is shaded."""
    figure = new_figure(2.7 * len(examples), 4.6)
    grid = figure.subplots(2, len(examples), sharex="col", sharey="row", squeeze=False)
    for (above, below), example in zip(grid.T, examples, strict=True):
        extent = (0, len(example.features) / example.rate, 0, example.features.shape[1])
        above.imshow(example.features.T.astype(float), cmap="gray_r", origin="lower", aspect="auto", extent=extent)
        above.set_title(example.title, fontsize=10)
        below.axvspan(*example.instance, color="0.88")
        for number, curve in enumerate(example.curves.values()):
            below.plot(np.linspace(0, extent[1], len(curve)), curve, color=PALETTE[number % len(PALETTE)])
        below.set(xlabel="Time (seconds)", ylim=(-0.03, 1.03))
    grid[0, 0].set_ylabel("CQT bin")
    grid[1, 0].set_ylabel("Activity")
    figure.suptitle(literal(title))
    figure.legend(below.lines, map(literal, example.curves), loc="outside lower center", ncols=4, frameon=False)
    return figure
