"""Pictures of similarity, templates, tubes and matches."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes
from leitmotif.melody.template import TemplateGraph
from leitmotif.melody.tube import Curve, Tube
from leitmotif.report.figures import PALETTE, Figure, literal, name_pitches, new_figure
from leitmotif.report.scatter import scatter_figure

NEIGHBOURS, LAYOUT_STEPS = 4, 300


def similarity_figure(similarity: Floats, families: Sequence[str]) -> Figure:
    """Each melody is tied to its nearest ones."""
    nearest = np.argsort(-similarity, axis=1)[:, : NEIGHBOURS + 1].tolist()
    links = sorted(
        {(min(one, other), max(one, other)) for one, row in enumerate(nearest) for other in row if other != one}
    )
    return scatter_figure(spring_layout(len(families), links), families, links)


def spring_layout(count: int, links: Sequence[tuple[int, int]]) -> Floats:
    """Fruchterman and Reingold's: all points repel, links pull, and the middle attracts."""
    tied, points = np.zeros((count, count)), np.random.default_rng(0).normal(0, count**0.5, (count, 2))
    tied[tuple(np.array(links).T)] = 1
    for step in np.linspace(count**0.5 / 2, 0, LAYOUT_STEPS):
        distances = scipy.spatial.distance.cdist(points, points) + 1e-3
        pushes = distances**-2 - (tied + tied.T) * distances
        forces = (pushes.sum(axis=1, keepdims=True) - 1) * points - pushes @ points
        points += forces * np.minimum(1, step / (np.linalg.norm(forces, axis=1, keepdims=True) + 1e-9))
    return points


def graph_figure(graph: TemplateGraph) -> Figure:
    """Sizes and widths show how many performances share a note or a step; the template is black."""
    figure = new_figure(11, 4)
    axes = figure.subplots()
    points, path = np.column_stack([graph.onsets, graph.pitches]), graph.heaviest_path()
    scale = 1 / len(graph.durations)
    for colour, edges, vertices in (
        ("0.75", [e for e in graph.edges if min(e) >= 0], graph.order),
        ("black", list(pairwise(path)), path),
    ):
        for edge in edges:
            axes.plot(*points[list(edge)].T, color=colour, linewidth=0.3 + 3 * scale * graph.edges[edge])
        axes.scatter(
            points[vertices, 0], points[vertices, 1], s=5 + 70 * scale * np.array(graph.counts)[vertices], color=colour
        )
    axes.set(xlabel="Relative time", title=f"Stability {graph.stability():.2f}")
    name_pitches(axes)
    return figure


def tube_figure(curves: Sequence[Curve], tube: Tube) -> Figure:
    figure = new_figure(11, 4)
    axes = figure.subplots()
    axes.fill_between(
        tube.x, tube.centre - tube.radius, tube.centre + tube.radius, color=PALETTE[5], alpha=0.4, linewidth=0
    )
    for curve in curves:
        axes.plot(*curve, color="0.35", linewidth=0.6)
    axes.plot(tube.x, tube.centre, color=PALETTE[0])
    title = f"{tube.curves} of {len(curves)} curves within a width of {2 * tube.radius:.2f} semitones"
    axes.set(xlabel="Relative time", title=title)
    name_pitches(axes)
    return figure


def match_figure(matches: Sequence[tuple[str, Notes, Sequence[int]]]) -> Figure:
    """Each transcription around its match, with the aligned notes marked."""
    figure = new_figure(11, 0.5 + 1.6 * max(len(matches), 1))
    for number, (title, notes, aligned) in enumerate(matches, start=1):
        axes = figure.add_subplot(len(matches), 1, number)
        near = np.arange(max(0, aligned[0] - 8), min(len(notes), aligned[-1] + 9))
        colours = [PALETTE[1] if note in aligned else "0.7" for note in near]
        axes.barh(
            notes.pitches[near],
            (notes.ends - notes.starts)[near],
            0.9,
            notes.starts[near],
            color=colours,
            edgecolor="white",
        )
        axes.set_title(literal(title), loc="left", fontsize=10)
        name_pitches(axes)
    figure.supxlabel("Time (seconds)")
    return figure
