"""One instance under the paper's four probes, as in its Figure 5."""

from collections.abc import Mapping

import numpy as np

from leitmotif.core.detector import Detector
from leitmotif.core.events import Event, clipped
from leitmotif.experiments.detectors import Trial
from leitmotif.report.figures import png
from leitmotif.report.sweep_plots import Example, example_figure
from leitmotif.transforms.probes import Probe

SHOWN = {
    "unchanged": Probe(),
    "175% as long": Probe("tempo", 100 / 1.75),
    "5 semitones up": Probe("pitch", 5),
    "replaced by noise": Probe("replace", "all"),
    "shuffled": Probe("shuffle", "all"),
}
VISIBLE_SECONDS, HEARD_SECONDS = 3.0, 30.0


def example_picture(detectors: Mapping[str, Detector], trial: Trial, seed: int) -> bytes | None:
    """Shows the first recording's instance of median length, so the choice owes nothing to any result."""
    passage = trial.passages[0]
    known = [
        event
        for event in clipped(passage.recording.instances, *passage.span())
        if all(event.label in detector.labels for detector in detectors.values())
    ]
    if not known or any(detector.feature_settings.mel_bands for detector in detectors.values()):
        return None
    chosen = sorted(known, key=lambda event: event.duration)[len(known) // 2]
    offset = max(0.0, chosen.start - HEARD_SECONDS)
    instance = Event(chosen.label, chosen.start - offset, chosen.end - offset)
    window = Event("", max(0.0, instance.start - VISIBLE_SECONDS), instance.end + VISIBLE_SECONDS)
    examples = []
    for title, probe in SHOWN.items():
        curves = {}
        for name, detector in detectors.items():
            settings = detector.feature_settings
            whole = trial.caches[settings].get(passage.recording.audio_file).open()
            heard = whole[round(offset * settings.rate) : round((chosen.end + HEARD_SECONDS) * settings.rate)]
            features = probe.apply(heard, lambda: np.zeros(0), [instance], settings, np.random.default_rng(seed))
            activity = detector.activity(features)
            frames = slice(*window.frames(activity.rate * probe.stretch))
            curves[name] = activity.scores[frames, activity.labels.index(chosen.label)]
        start, end = ((time - window.start) * probe.stretch for time in (instance.start, instance.end))
        visible = features[slice(*window.frames(settings.rate * probe.stretch))]
        examples.append(Example(title, visible, settings.rate, (start, end), curves))
    return png(example_figure(f"{chosen.label} in {passage.recording.name} at {chosen.start:.1f} s", examples))
