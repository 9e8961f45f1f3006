"""An annotated recording or score, ready to be aligned to."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error
from leitmotif.core.events import Event
from leitmotif.core.measures import MeasureGrid
from leitmotif.core.notes import Notes
from leitmotif.corpus.checks import late_labels, raise_all
from leitmotif.corpus.generated.synth import play_score
from leitmotif.features.cache import FeatureCache
from leitmotif.features.extract import stream_features
from leitmotif.io.annotations import holds_occurrences, read_events, read_measures, read_occurrences
from leitmotif.io.scores import is_score, read_piece
from leitmotif.transfer.descriptors import FEATURES, RATE, Descriptors


@dataclass(frozen=True, eq=False)
class Annotated:
    descriptors: Descriptors
    events: list[Event]
    grid: MeasureGrid | None


def read_annotated(source: Path, labels: Path, measures: Path | None = None) -> Annotated:
    """Labels are in the source's seconds, or in measures if the measure times are known; a score knows its own."""
    grid = read_measures(measures) if measures else None
    piece = read_piece(source) if is_score(source) else None
    grid = grid or (piece.grid if piece else None)
    if not holds_occurrences(labels):
        events = read_events(labels, source)
    elif grid:
        events = grid.instances(read_occurrences(labels))
    else:
        raise file_error(
            labels, "these labels are in measures, so the reference's measure times are needed: --measures"
        )
    features = score_features(piece.notes) if piece else FeatureCache(FEATURES).get(source).open()
    if not features.any():
        raise file_error(source, "the reference is silent")
    if not piece:
        raise_all(late_labels(events, labels, source, len(features) / RATE))
    return Annotated(Descriptors.of(features), events, grid)


def score_features(notes: Notes) -> Floats:
    """The score is played on the synthesiser, and then heard like any recording."""
    return np.concatenate(list(stream_features(play_score(notes), FEATURES, tuning=0.0)))
