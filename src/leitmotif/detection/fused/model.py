"""The default model: a network on note maps proposes places, and the judge compares them with labelled exemplars."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from leitmotif.core.activity import median_frames
from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.core.events import Activity, Event
from leitmotif.core.finds import Find
from leitmotif.core.note_maps import LAYERS, PITCHES, RATE
from leitmotif.core.threads import ahead, in_parallel
from leitmotif.detection.fused.bundle import METADATA_KEY, Bundle
from leitmotif.detection.fused.cooccurrence import penalties
from leitmotif.detection.fused.fusion import exemplar_matches, fuse_scores
from leitmotif.detection.model import Model
from leitmotif.detection.statements import Statements, listed
from leitmotif.detection.window_stream import WindowStream
from leitmotif.features.extract import stream_file_features
from leitmotif.io.audio.decoding import Audio, as_sound
from leitmotif.search.collection import default_threads
from leitmotif.search.hypotheses import Hypotheses


class FusedModel(Model):
    """It follows the tuning by itself, and ignores `tuning`."""

    def __init__(self, content: bytes, path: Path, threads: int = 0) -> None:
        super().__init__(content, path, threads)
        self._threads = threads or default_threads()
        try:
            self.bundle = Bundle.from_json(self._network.metadata[METADATA_KEY])
            require(len(self.bundle.exemplars) == len(self.labels), "they are not those of its motifs")
        except (ValueError, KeyError, TypeError, AttributeError, LeitmotifError) as error:
            raise file_error(path, f"cannot use this model's examples: {error}") from error

    @property
    def feature_settings(self) -> FeatureSettings:
        return self.bundle.front_end.spectrum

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
        return WindowStream(
            lambda maps: listed(self.statements(maps), thresholds),
            self.bundle.front_end,
            sample_rate,
            self.bundle.window,
        )

    def outputs(self, maps: Ints) -> Floats:
        """The network's (frames, 2 * motifs): where each sounds, and where it starts."""
        blocks: list[Floats] = [maps.reshape(-1, LAYERS * PITCHES)]  # type: ignore[list-item]  # widened by chunks
        return np.concatenate([block.astype(np.float16) for block in self._network.stage().run(blocks)])

    def statements(self, maps: Ints, revised: Floats | None = None) -> Statements:
        """From the note maps of the model's own front end. `revised` stands in for the network's `outputs`."""
        maps, bundle, count = maps.reshape(-1, LAYERS * PITCHES), self.bundle, len(self.labels)
        outputs = self.outputs(maps) if revised is None else revised
        median = median_frames(self.card.median_seconds, RATE)

        def of_motif(column: int) -> Hypotheses:
            label, (activity, onsets) = self.labels[column], outputs[:, column::count].T.astype(np.float32)
            exemplars, learned = bundle.exemplars.get(label), bundle.statements.get(label, 0)
            matches = (
                exemplar_matches(activity, maps, exemplars, bundle.judge, learned, bundle.fusion) if exemplars else None
            )
            return fuse_scores(activity, onsets, matches, learned, median, bundle.fusion)

        found, finds = list(in_parallel(of_motif, range(count), self._threads)), []
        for label, own, penalty in zip(
            self.labels, found, penalties(found, bundle.cooccurrence, bundle.fusion), strict=True
        ):
            rows = np.column_stack([own.starts, own.ends, expit(own.logits - penalty)])
            finds += [Find(Event(label, *row)) for row in rows.tolist()]
        return Statements.of_finds(finds, self.labels, len(maps), RATE)

    def _heard(self, features: Iterable[Floats]) -> Statements:
        content = bytearray()
        for block in self.bundle.front_end.stream_maps(features, self._threads):
            content += block.tobytes()
        return self.statements(np.frombuffer(content, np.uint8))
