"""Counts and lengths for each motif, as in Table 1 of Krause et al."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from leitmotif.core.errors import unknown
from leitmotif.corpus.recordings import Corpus


def corpus_stats(corpus: Corpus, performances: Sequence[str] = ()) -> dict[str, Any]:
    """`performances` limits the instances; no audio is read."""
    for name in performances:
        if name not in corpus.performances:
            raise unknown("performance", name, corpus.performances)
    recordings = [r for r in corpus.recordings if not performances or r.performance in performances]
    measures, seconds = defaultdict(list), defaultdict(list)
    for events in corpus.occurrences.values():
        for event in events:
            measures[event.label].append(event.duration)
    for recording in recordings:
        for event in recording.instances:
            seconds[event.label].append(event.duration)
    motifs = {
        label: {
            "occurrences": len(measures[label]),
            "instances": len(seconds[label]),
            "measures": _spread(measures[label]),
            "seconds": _spread(seconds[label]),
        }
        for label in sorted(corpus.labels, key=lambda label: (-len(measures[label]), -len(seconds[label])))
    }
    return {
        "format_version": 1,
        "performances": len({recording.performance for recording in recordings}),
        "works": len({recording.work or recording.name for recording in recordings}),
        "recordings": len(recordings),
        "recordings_with_audio": sum(recording.audio is not None for recording in recordings),
        "occurrences": sum(map(len, measures.values())),
        "instances": sum(map(len, seconds.values())),
        "motifs": motifs,
        "motif_ids": corpus.motif_ids,
    }


def _spread(lengths: Sequence[float]) -> dict[str, float] | None:
    return {"mean": float(np.mean(lengths)), "std": float(np.std(lengths))} if lengths else None
