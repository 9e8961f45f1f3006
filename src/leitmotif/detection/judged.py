"""The default model: a network on note maps proposes places, and the judge compares them with labelled examples."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.core.events import Activity, Event
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.core.threads import ahead, in_parallel
from leitmotif.detection.company import penalties
from leitmotif.detection.examples import METADATA_KEY, Examples
from leitmotif.detection.live import WindowStream
from leitmotif.detection.statements import Statements, listed
from leitmotif.detection.weighing import statements
from leitmotif.features.extract import stream_file_features
from leitmotif.inference.model import Model
from leitmotif.inference.postprocess import median_frames
from leitmotif.io.audio import Audio, as_sound
from leitmotif.report.result import Find
from leitmotif.search.collection import default_threads
from leitmotif.search.judging import LOGIT
from leitmotif.search.maps import RATE, stream_maps


class JudgedModel(Model):
    """It follows the tuning by itself, and ignores `tuning`."""

    def __init__(self, content: bytes, path: Path, threads: int = 0) -> None:
        super().__init__(content, path, threads)
        self._threads = threads or default_threads()
        try:
            self._examples = Examples.from_json(self._network.metadata[METADATA_KEY])
            require(len(self._examples.patterns) == len(self.labels), "they are not those of its motifs")
        except (ValueError, KeyError, TypeError, AttributeError, LeitmotifError) as error:
            raise file_error(path, f"cannot use this model's examples: {error}") from error

    def analyse(self, audio: Audio, *, tuning: float | None = None, sample_rate: int | None = None) -> Statements:
        """Each statement as a plateau at its score."""
        with threadpool_limits(1):
            return self._heard(ahead(stream_file_features(as_sound(audio, sample_rate), self.feature_settings), 2))

    def activity(self, features: Floats) -> Statements:
        with threadpool_limits(1):
            return self._heard([features])

    def events(self, activity: Activity, *, threshold: float | None = None) -> list[Event]:
        return listed(activity, self._thresholds(threshold))

    def stream(self, sample_rate: int, *, threshold: float | None = None, tuning: float = 0.0) -> WindowStream:
        """A motif is reported whole, some seconds after it ends."""
        thresholds = self._thresholds(threshold)
        return WindowStream(lambda maps: listed(self.judged(maps), thresholds), self._examples.front_end, sample_rate)

    def judged(self, maps: Ints) -> Statements:
        """From the note maps of the model's own front end."""
        maps, examples, count = maps.reshape(-1, LAYERS * PITCHES), self._examples, len(self.labels)
        blocks: list[Floats] = [maps]  # type: ignore[list-item]  # each chunk is widened as it is used
        marks = np.concatenate([block.astype(np.float16) for block in self._network.stage().run(blocks)])
        median = median_frames(self.card.median_seconds, RATE)

        def of_motif(column: int) -> Floats:
            label, (activity, starts) = self.labels[column], marks[:, column::count].T.astype(np.float32)
            patterns, learned = examples.patterns.get(label, ()), examples.statements.get(label, 0)
            return statements(activity, starts, maps, patterns, examples.judge, learned, median)

        found, finds = list(in_parallel(of_motif, range(count), self._threads)), []
        company = np.ones((count, count)) if examples.company is None else examples.company
        for label, rows, penalty in zip(self.labels, found, penalties(found, company), strict=True):
            rows[:, LOGIT] = 1 / (1 + np.exp(penalty - rows[:, LOGIT]))
            finds += [Find(Event(label, *row)) for row in rows.tolist()]
        return Statements.of_finds(finds, self.labels, len(maps), RATE)

    def _heard(self, features: Iterable[Floats]) -> Statements:
        content = bytearray()
        for block in stream_maps(features, self._examples.front_end, self._threads):
            content += block.tobytes()
        return self.judged(np.frombuffer(content, np.uint8))
