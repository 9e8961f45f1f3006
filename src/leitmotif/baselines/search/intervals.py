"""`melody search` on recordings of any texture: their top line of note onsets stands in for a transcription."""

from dataclasses import dataclass

import numpy as np

from leitmotif.baselines.search import tracking
from leitmotif.baselines.search.notes import NoteSearch
from leitmotif.baselines.search.query import Match
from leitmotif.core.arrays import Ints
from leitmotif.core.notes import Notes
from leitmotif.melody.search import SearchSettings, find_occurrences

SURE_ONSET = 150
CHORD_FRAMES, LONGEST_NOTE_SECONDS = 1.5, 1.0


@dataclass(frozen=True)
class IntervalSearch(NoteSearch):
    threshold: float = 0.9

    def search(self, prepared: Notes, index: Ints) -> list[Match]:
        peaks = tracking.onset_peaks(index)
        frames, bins, strengths = peaks[peaks[:, 2] >= SURE_ONSET].T.astype(float)
        line = Notes(frames / self.rate, frames / self.rate, bins, strengths / 255).top_line(CHORD_FRAMES / self.rate)
        ends = line.starts + np.minimum(np.diff(line.starts, append=np.inf), LONGEST_NOTE_SECONDS)
        melody = Notes(line.starts, ends, line.pitches + self.feature_settings.lowest_pitch, line.loudness)
        return [
            Match(
                found.start,
                found.end,
                found.score,
                transposition=melody.pitches[found.pairs[0][0]] - prepared.pitches[found.pairs[0][1]],
                tempo=prepared.duration / (found.end - found.start),
                listed=found.score >= self.threshold,
            )
            for found in find_occurrences(prepared, melody, SearchSettings())
        ]
