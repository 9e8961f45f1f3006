"""What the `melody` commands compute and write."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.batch.receipts import Product, save_file, save_results
from leitmotif.core.errors import require
from leitmotif.core.notes import Notes
from leitmotif.io.files import with_ending
from leitmotif.io.scores.melodies import Tune, format_notes, format_pitch
from leitmotif.io.scores.midi import format_midi
from leitmotif.melody import classify as neighbours
from leitmotif.melody.alignment import Line
from leitmotif.melody.pictures import graph_figure, match_figure, similarity_figure, tube_figure
from leitmotif.melody.search import Occurrence, SearchSettings, find_occurrences
from leitmotif.melody.template import TemplateGraph, template_guesses
from leitmotif.melody.tube import aligned_curves, fullest_tube, narrowest_tube
from leitmotif.report.figures import png

TEMPLATE_METHODS = ("template", "model")
PICTURED_MATCHES = 5


def classify(
    tunes: Sequence[Tune], queries: Sequence[Tune], method: str, k: int | None, picture: Path | None, overwrite: bool
) -> dict[str, Any]:
    """With queries, their families; else how well the method tells the known families apart."""
    families, began = neighbours.families_of(tunes), time.perf_counter()
    k = k or neighbours.default_k(method, len(tunes))
    require(not picture or not (queries or method in TEMPLATE_METHODS), "--picture draws the similarity of all pairs")
    result: dict[str, Any] = {"format_version": 1, "method": method}
    if method in TEMPLATE_METHODS:
        guesses = template_guesses(_lines(tunes), families, _lines(queries) or None, by_model=method == "model")
        result.update({} if queries else {"accuracy": float(np.mean(np.array(guesses) == families))})
    elif queries:
        guesses = [neighbours.vote(row, families, k) for row in neighbours.similarities(queries, tunes, method)]
    else:
        similarity = neighbours.similarities(tunes, tunes, method)
        result = {"seconds": round(time.perf_counter() - began, 2), **neighbours.assess(tunes, similarity, method, k)}
        if picture:
            save_file(picture, png(similarity_figure(similarity, families)), overwrite)
    if queries:
        result["labels"] = {query.name: guess for query, guess in zip(queries, guesses, strict=True)}
    return {"seconds": round(time.perf_counter() - began, 2), **result}


@dataclass(frozen=True)
class Hit:
    tune: Tune
    line: Notes
    occurrence: Occurrence


def search(pattern: Notes, tunes: Sequence[Tune], settings: SearchSettings) -> list[Hit]:
    lines = [tune.notes.top_line() for tune in tunes]
    hits = [
        Hit(tune, line, occurrence)
        for tune, line in zip(tunes, lines, strict=True)
        for occurrence in find_occurrences(pattern.top_line(), line, settings)
    ]
    return sorted(hits, key=lambda hit: -hit.occurrence.score)


def precision_at(hits: Sequence[Hit], family: str, k: int) -> float:
    return sum(hit.tune.family == family for hit in hits[:k]) / k


def hit_picture(hits: Sequence[Hit]) -> bytes:
    shown = [
        (f"{h.tune.name}: {h.occurrence.score:.2f}", h.line, [n for n, _ in h.occurrence.pairs])
        for h in hits[:PICTURED_MATCHES]
    ]
    return png(match_figure(shown))


def template(
    tunes: Sequence[Tune], stem: Path, start: Path | None, curves: int | None, width: float | None, overwrite: bool
) -> str:
    """Writes the template as MIDI, its graph, and pictures. `start` is an earlier graph to add the tunes to."""
    lines = _lines(tunes)
    require(bool(start) or len(lines) > 1, "a template needs two performances or more")
    graph = TemplateGraph.read(start) if start else TemplateGraph.of(lines)
    for line in lines if start else ():
        graph.add(line)
    notes = graph.template()
    files = {
        ".mid": format_midi(notes),
        ".graph.json": graph.to_json().encode(),
        ".graph.png": png(graph_figure(graph)),
    }
    summary = f"{len(notes)} notes from {len(graph.durations)} performances; stability {graph.stability():.2f}"
    if curves or width is not None:
        aligned = aligned_curves(lines)
        tube = narrowest_tube(aligned, curves) if curves else fullest_tube(aligned, (width or 0) / 2)
        files[".tube.png"] = png(tube_figure(aligned, tube))
        summary += f"\nA tube {2 * tube.radius:.2f} semitones wide holds {tube.curves} of {len(lines)} curves."
    save_results(
        stem, list(files), [sha256(files[".graph.json"]).hexdigest(), curves, width], lambda: Product(files), overwrite
    )
    return summary


def save_transcription(tune: Tune, out: Path, overwrite: bool) -> Path:
    require(
        ".." not in Path(tune.name).parts and not Path(tune.name).is_absolute(), f"'{tune.name}' cannot name a file"
    )
    files = {".notes.csv": format_notes(tune.notes).encode(), ".mid": format_midi(tune.notes)}
    files.update({".pitch.csv": format_pitch(tune.contour).encode()} if tune.contour else {})
    save_results(
        out / tune.name, list(files), [sha256(files[".notes.csv"]).hexdigest()], lambda: Product(files), overwrite
    )
    return with_ending(out / tune.name, ".notes.csv")


def _lines(tunes: Sequence[Tune]) -> list[Line]:
    return [Line.of(tune.notes, tune.name) for tune in tunes]
