"""The shallow baseline for instrumentation: two Gaussian mixtures for each label, on MFCCs and band powers."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.special import expit
from sklearn.mixture import GaussianMixture

from leitmotif.core.activity import to_events
from leitmotif.core.arrays import Bools, Floats
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.events import Activity, Event

FEATURES = FeatureSettings(hop=315, mel_bands=80, estimate_tuning=False)
COMPONENTS, MOST_FRAMES = 16, 40_000
CEPSTRAL, POWER_BANDS = 13, 10
MEDIAN_SECONDS = 0.5


class GmmDetector:
    feature_settings = FEATURES

    def __init__(self, features: Floats, truth: Bools, labels: Sequence[str], checksum: str) -> None:
        self.labels, self.checksum, self.mixtures = tuple(labels), checksum, []
        vectors = _describe(features)
        for label, sounding in zip(labels, truth.T, strict=True):
            enough = min(sounding.sum(), (~sounding).sum()) >= 2 * COMPONENTS
            require(enough, f"the GMM baseline needs more training frames with and without '{label}'")
            pair = [
                GaussianMixture(COMPONENTS, covariance_type="diag", reg_covar=1e-3, random_state=0) for _ in range(2)
            ]
            self.mixtures.append(
                [mixture.fit(vectors[side]) for mixture, side in zip(pair, (sounding, ~sounding), strict=True)]
            )

    def activity(self, features: Floats) -> Activity:
        vectors = _describe(features)
        ratios = np.column_stack([on.score_samples(vectors) - off.score_samples(vectors) for on, off in self.mixtures])
        return Activity(expit(ratios).astype(np.float32), self.labels, FEATURES.rate)

    def events(self, activity: Activity) -> list[Event]:
        return to_events(activity, [0.5] * len(self.labels), MEDIAN_SECONDS)


def _describe(features: Floats) -> Floats:
    """The spectrum's shape alone, since recordings differ in level."""
    bands = np.asarray(features, dtype=float)
    bands = bands - bands.mean(axis=1, keepdims=True)
    return np.hstack(
        [dct(bands, norm="ortho")[:, 1 : CEPSTRAL + 1], bands.reshape(len(bands), POWER_BANDS, -1).mean(axis=2)]
    )
