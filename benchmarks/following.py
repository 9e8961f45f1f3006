"""`listen --reference`: how soon it finds the place, and how near their start it announces the motifs."""

import time
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

import leitmotif
from leitmotif.core.events import Event
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.audio.decoding import audio_files, read_audio
from leitmotif.io.labels.annotations import read_events

from harness import RATE, Bench, report
from places import CONDUCTORS, moved

BLOCK, IN_TIME_SECONDS, FINDING_SECONDS, START_STEP = RATE // 20, 0.5, 20, 10
TRACKS, TRACK_SECONDS, APPLAUSE_SECONDS = 24, 90, 8


def followed(model: leitmotif.Catalogue, samples: np.ndarray) -> list[tuple[leitmotif.Change, float]]:
    """Each change, with the seconds that had been heard when it came."""
    stream, firsts = model.stream(RATE), range(0, len(samples), BLOCK)
    return [(change, (at + BLOCK) / RATE) for at in firsts for change in stream.push(samples[at : at + BLOCK])]


def in_time(changes: Sequence[tuple[leitmotif.Change, float]], truth: Sequence[Event]) -> list[bool]:
    starts = [(change.label, when) for change, when in changes if change.kind == "start"]
    return [any(label == e.label and abs(when - e.start) <= IN_TIME_SECONDS for label, when in starts) for e in truth]


def _shares(waits: Sequence[float]) -> str:
    soon = sum(wait <= FINDING_SECONDS for wait in waits)
    return f"{soon} of {len(waits)} within {FINDING_SECONDS} s, median {np.median(waits):.1f} s"


def live_rides(bench: Bench) -> None:
    """The place is right if it is in the act, and within a measure."""
    if not bench.data:
        return report("needs --data")
    model = leitmotif.load("ring", reference=bench.data / "ring", motifs=MOTIF_IDS)
    for ride in read_corpus(bench.data / "ride").recordings:
        samples, waits, began = read_audio(ride.audio_file, RATE, float(ride.grid.seconds[-1])), [], time.process_time()
        hits = in_time(followed(model, samples), ride.instances)
        load = (time.process_time() - began) * RATE / len(samples)
        report(f"{ride.performance}: {sum(hits)} of {len(hits)} labels are announced in time; {load:.0%} of a core")
        for start in range(0, len(samples) // RATE - 30, START_STEP):
            changes = followed(model, samples[start * RATE : (start + 30) * RATE])
            places = ((c.place, when) for c, when in changes if c.kind == "place" and c.place.work == "B-3")
            waits.append(
                next(
                    (t for own, t in places if abs(own.measure + 0.5 - ride.grid.to_measures(start + t)) < 1.5), np.inf
                )
            )
        report(f"from a start every {START_STEP} s, the place is found in {_shares(waits)}: {np.round(waits)}")


def live_cycle(bench: Bench) -> None:
    """Rendered tracks from all over the cycle, in one stream. Each has applause or a pause in its middle."""
    if not bench.data:
        return report("needs --data")
    from staging import applause, staged_cycle

    model, rng = leitmotif.load("ring", reference=bench.data / "ring", motifs=MOTIF_IDS), np.random.default_rng(0)
    tracks, labels = staged_cycle(bench.data, bench.scratch, CONDUCTORS[1], as_cds=False)
    parts, truth, edges, acts, half = [], [], [0.0], [], TRACK_SECONDS // 2
    for number in rng.choice(len(paths := audio_files(tracks)), 2 * TRACKS, replace=False):
        if len(acts) == TRACKS or len(samples := read_audio(paths[number], RATE, TRACK_SECONDS)) < TRACK_SECONDS * RATE:
            continue
        gap = applause(APPLAUSE_SECONDS * RATE, rng)
        parts += [samples[: half * RATE], gap * samples.std() / gap.std() * (len(acts) % 2), samples[half * RATE :]]
        events = read_events(labels / f"{paths[number].stem}.csv")
        for first, end, shift in ((FINDING_SECONDS, half, 0), (half, TRACK_SECONDS, APPLAUSE_SECONDS)):
            truth += moved([e for e in events if first < e.start < end - 1], -edges[-1] - shift, np.inf)
        edges.append(edges[-1] + TRACK_SECONDS + APPLAUSE_SECONDS)
        acts.append(paths[number].stem.split()[0])
    changes = followed(model, np.concatenate(parts))
    places = [(change.place.work, when) for change, when in changes if change.kind == "place"]
    jumps = [
        (act, start) for (before, act), start in zip(pairwise([None, *acts]), edges, strict=False) if act != before
    ]
    waits = [
        next((when - start for work, when in places if work == act and when > start), np.inf) for act, start in jumps
    ]
    hits = in_time(changes, truth)
    report(f"after a jump to another act, it is found in {_shares(waits)}")
    report(f"from {FINDING_SECONDS} s after a jump, {np.mean(hits):.0%} of {len(hits)} labels are announced in time")


BENCHMARKS = {work.__name__: work for work in (live_rides, live_cycle)}
