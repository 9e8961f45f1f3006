"""Pictures of similarity, templates, tubes and matches."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from leitmotif.core.arrays import Floats
from leitmotif.core.notes import Notes
from leitmotif.melody.template import TemplateGraph
from leitmotif.melody.tube import Curve, Tube
from leitmotif.report.figures import PALETTE, literal, new_figure
from leitmotif.report.scatter import scatter_figure

NEIGHBOURS = 4


def similarity_figure(similarity: Floats, families: Sequence[str]) -> Figure:
    """Each melody is tied to its nearest ones, and the graph is laid out by ForceAtlas2."""
    import networkx

    graph = networkx.empty_graph(len(families))
    for one, row in enumerate(similarity):
        graph.add_edges_from((one, int(other)) for other in np.argsort(-row)[: NEIGHBOURS + 1] if other != one)
    places = networkx.forceatlas2_layout(graph, max_iter=200, seed=0, gravity=3)
    return scatter_figure(np.array([places[node] for node in range(len(families))]), families, list(graph.edges))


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
        widths = [0.3 + 3 * scale * graph.edges[edge] for edge in edges]
        axes.add_collection(LineCollection([points[list(edge)] for edge in edges], colors=colour, linewidths=widths))
        axes.scatter(
            points[vertices, 0], points[vertices, 1], s=5 + 70 * scale * np.array(graph.counts)[vertices], color=colour
        )
    axes.set(xlabel="Relative time", ylabel="MIDI pitch", title=f"Stability {graph.stability():.2f}")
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
    axes.set(xlabel="Relative time", ylabel="MIDI pitch", title=title)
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
    figure.supxlabel("Time (seconds)")
    figure.supylabel("MIDI pitch")
    return figure
