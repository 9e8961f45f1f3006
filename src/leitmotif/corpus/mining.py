"""Questions to a folder of any detector's results (Kroher's thesis, section 6.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require, unknown
from leitmotif.core.events import Event, merged
from leitmotif.features import cens
from leitmotif.features.cache import FeatureCache
from leitmotif.io.audio.decoding import audio_files
from leitmotif.io.labels.annotations import label_files_in, name_below, read_events

OTHER_FILES = (".vote", ".measures", ".ranking", ".places", ".notes", ".pitch")
PITCH_CLASSES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
# 2 for the tonic triad and 1 for the rest of the scale. The flamenco mode is Phrygian over a major triad.
MODES = {
    "major": (2, 0, 1, 0, 2, 1, 0, 2, 0, 1, 0, 1),
    "minor": (2, 0, 1, 2, 0, 1, 0, 2, 1, 0, 0.5, 0.5),
    "flamenco": (2, 1, 0, 1, 1, 1, 0, 2, 1, 0, 1, 0),
}


@dataclass(frozen=True)
class Results:
    events: dict[str, list[Event]]

    @classmethod
    def read(cls, folder: Path) -> "Results":
        files = {name: path for name, path in label_files_in(folder).items() if not name.endswith(OTHER_FILES)}
        if not files:
            raise file_error(folder, "not a folder of label files, such as `leitmotif detect` writes")
        return cls({name: read_events(path) for name, path in sorted(files.items())})

    @property
    def labels(self) -> list[str]:
        return sorted({event.label for events in self.events.values() for event in events})

    def shares(self) -> Floats:
        """Recordings by labels: the share of the time in which anything sounds."""
        labels = self.labels
        shares = np.zeros((len(self.events), len(labels)))
        for row, events in zip(shares, self.events.values(), strict=True):
            sounding = sum(event.duration for event in merged(Event("", e.start, e.end) for e in events))
            for event in merged(events):
                row[labels.index(event.label)] += event.duration / sounding
        return shares

    def selected(self, above: Sequence[tuple[str, float]], below: Sequence[tuple[str, float]]) -> "Results":
        labels, shares, kept = self.labels, self.shares(), np.ones(len(self.events), bool)
        for limits, sign in ((above, 1), (below, -1)):
            for label, limit in limits:
                if label not in labels:
                    raise unknown("label", label, labels)
                kept &= sign * (shares[:, labels.index(label)] - limit) >= -1e-9
        return Results({name: events for (name, events), keep in zip(self.events.items(), kept, strict=True) if keep})

    def layout(self, clusters: int) -> tuple[Floats, list[int]]:
        """Classical MDS of the shares' distances, and their k-means clusters."""
        from sklearn.cluster import KMeans

        shares = self.shares()
        require(
            len(np.unique(shares, axis=0)) >= max(clusters, 2), f"too few different recordings for {clusters} clusters"
        )
        left, scales, _ = np.linalg.svd(shares - shares.mean(axis=0), full_matrices=False)
        points = np.pad(left * scales, ((0, 0), (0, 2)))[:, :2]
        return points, (KMeans(clusters, n_init=10, random_state=0).fit_predict(shares) + 1).tolist()

    def profiles(self, audio: Path) -> dict[str, dict[str, Any]]:
        """For each recording and label: the pitch-class profile while it sounds, and how each mode fits that."""
        files = {name_below(audio if audio.is_dir() else audio.parent, path): path for path in audio_files(audio)}
        cache, result = FeatureCache(cens.FEATURES), {}
        for name, events in self.events.items():
            if name not in files:
                raise file_error(audio / name, "no audio file of this name, which the result of the same name needs")
            chroma, sums = cens.chroma_energy([cache.get(files[name]).open()]), dict[str, Floats]()
            for event in merged(events):
                sums[event.label] = sums.get(event.label, 0) + chroma[slice(*event.frames(cens.CHROMA_RATE))].sum(
                    axis=0
                )
            result[name] = {label: mode_fit(total / total.sum()) for label, total in sums.items() if np.ptp(total)}
        return result


def mode_fit(profile: Floats) -> dict[str, Any]:
    """Each mode's correlation at its best tonic."""
    fits = {
        mode: [np.corrcoef(profile, np.roll(weights, tonic))[0, 1] for tonic in range(12)]
        for mode, weights in MODES.items()
    }
    best = max(fits, key=lambda mode: max(fits[mode]))
    correlations = {mode: round(float(max(values)), 3) for mode, values in fits.items()}
    return {
        "key": f"{PITCH_CLASSES[np.argmax(fits[best])]} {best}",
        "fit": correlations,
        "profile": profile.round(4).tolist(),
    }
