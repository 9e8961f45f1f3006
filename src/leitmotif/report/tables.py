"""Plain-text tables for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

LEGEND = """P: the share of the marked time that is right. R: the share of the motif's time that is marked.
F joins the two, and Event F counts whole statements instead; 1 is perfect.
The class mean weighs each motif alike, and the matrix mean each moment."""


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header. The first column is aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def score_table(result: Mapping[str, Any]) -> str:
    def row(name: str, cells: Mapping[str, Any], events: Mapping[str, Any]) -> list[str]:
        values = (cells["precision"], cells["recall"], cells["f"], events["f"])
        return [name, *("-" if value is None else f"{value:.3f}" for value in values)]

    events = result["events"]
    rows = [["Motif", "P", "R", "F", "Event F"]]
    rows += [row(_named(label, result), cells, events["motifs"][label]) for label, cells in result["motifs"].items()]
    rows += [row(key.replace("_", " ").capitalize(), result[key], events[key]) for key in ("class_mean", "matrix_mean")]
    axis = {"measures": "the measure axis", "seconds": "a grid of seconds, as there are no measure times"}
    unit = {"measures": "a measure", "seconds": "a second"}.get(result["axis"], "either")
    heading = (
        f"Split '{result['split']}', part '{result['part']}': {len(result['recordings'])} recording(s), scored on "
        f"{axis.get(result['axis'], 'measures where known, else on seconds')}, "
        f"in {result['cells_per_measure']} steps to {unit}, with a tolerance of {result['tolerance'] // 2} either way"
    )
    return f"{heading}\n{LEGEND}\n{text_table(rows)}"


def stats_table(stats: Mapping[str, Any]) -> str:
    def spread(lengths: Mapping[str, float] | None) -> str:
        return f"{lengths['mean']:.2f} ± {lengths['std']:.2f}" if lengths else "-"

    rows = [["Motif", "Occurrences", "Instances", "Measures", "Seconds"]]
    for label, motif in stats["motifs"].items():
        counts = (f"{motif[key]:,}" for key in ("occurrences", "instances"))
        rows.append([_named(label, stats), *counts, spread(motif["measures"]), spread(motif["seconds"])])
    rows.append(["Total", f"{stats['occurrences']:,}", f"{stats['instances']:,}", "", ""])
    heading = (
        f"{stats['performances']} performance(s), {stats['works']} work(s), {stats['recordings']} recording(s) "
        f"({stats['recordings_with_audio']} with audio), {len(stats['motifs'])} motif(s)"
    )
    return f"{heading}\n{text_table(rows)}"


def _named(label: str, result: Mapping[str, Any]) -> str:
    return f"{label} ({result['motif_ids'][label]})" if label in result["motif_ids"] else label


def match_table(ranking: Sequence[Sequence[Any]]) -> str:
    rows = [["Query", "Rank", "Recording", "From", "To", "Score", "Semitones", "Tempo", "Notes", ""]]
    for query, rank, recording, start, end, score, transposition, tempo, listed, first, last in ranking:
        note = "" if listed == "yes" else "(weak)"
        rows.append(
            [
                query,
                str(rank),
                recording,
                clock(start),
                clock(end),
                f"{score:.2f}",
                f"{transposition:+.2g}",
                f"{tempo:.0%}",
                f"{first} to {last}" if first else "",
                note,
            ]
        )
    return text_table(rows)


def share_table(recordings: Mapping[str, Mapping[str, Any]], labels: Sequence[str]) -> str:
    def cell(row: Mapping[str, Any], label: str) -> str:
        key = row.get("tonality", {}).get(label, {}).get("key")
        return f"{row['shares'][label]:.0%}" + (f" ({key})" if key else "")

    if not recordings:
        return "No recording matches."
    clustered = any("cluster" in row for row in recordings.values())
    rows = [
        [name, *(cell(row, label) for label in labels), str(row.get("cluster", ""))] for name, row in recordings.items()
    ]
    means = [f"{sum(row['shares'][label] for row in recordings.values()) / len(recordings):.0%}" for label in labels]
    return text_table([["Recording", *labels, "Cluster" * clustered], *rows, ["Mean", *means, ""]])
