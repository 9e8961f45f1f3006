"""`transfer` from the Ring's notes: real Rides, rendered Wagner, and other music."""

import csv
import os
import shutil
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from leitmotif.core.events import Event, clipped
from leitmotif.core.note_maps import RATE as FRAME_RATE
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.ring import MOTIF_IDS
from leitmotif.io.audio.decoding import as_sound, audio_files, read_audio
from leitmotif.io.labels.annotations import read_events
from leitmotif.transfer import places
from leitmotif.transfer.align import align
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.hearing import hear_anew, hear_once
from leitmotif.transfer.placing import place_tracks
from leitmotif.transfer.reference import References

from harness import RATE, Bench, leitmotif, report

EXCERPT_SECONDS, EXCERPT_STEP, NEAR_SECONDS = 20, 5, 30
FIRST_CLIP_FRAME, CLIP_STEP_FRAMES = 300, 3200
CONDUCTORS = ("P-Bo", "P-Le")
"""Boulez and Levine, who are among the quickest and the slowest."""
ROLLS = {"forest-murmurs": "C-2", "magic-fire": "B-3"}


def by_time(found: Iterable[Event], truth: Iterable[Event], labels: Iterable[str] = MOTIF_IDS) -> np.ndarray:
    """Tenths of a second that are hit, found and true."""
    known = set(labels)
    ours, theirs = (
        {(e.label, n) for e in events if e.label in known for n in range(round(10 * e.start), round(10 * e.end))}
        for events in (found, truth)
    )
    return np.array([len(ours & theirs), len(ours), len(theirs)])


def f_measure(counts: np.ndarray) -> float:
    return 2 * counts[0] / max(1, counts[1] + counts[2])


def in_words(counts: np.ndarray) -> str:
    precision, recall = counts[0] / counts[1:].clip(1)
    return f"precision {precision:.2f}, recall {recall:.2f}, F {f_measure(counts):.3f}"


def moved(events: Iterable[Event], start: float, end: float) -> list[Event]:
    return [Event(e.label, e.start - start, e.end - start) for e in clipped(events, start, end)]


def ride_places(bench: Bench) -> None:
    """Each excerpt is placed alone, in the whole cycle."""
    if not bench.data:
        return report("needs --data")
    references = References.from_corpus(bench.data / "ring", None, 2)
    library = references.library()

    def counts(samples: np.ndarray, truth: Sequence[Event], end: float) -> np.ndarray:
        finds = carry_events(align(hear_anew(as_sound(samples, RATE), 2), library), references.works)
        return by_time(clipped((find.event for find in finds), 0, end), truth)

    for ride in read_corpus(bench.data / "ride").recordings:
        samples, end = read_audio(ride.audio_file, RATE), float(ride.grid.seconds[-1])
        report(f"{ride.performance}, whole: {in_words(counts(samples, ride.instances, end))}")
        spans = [(start, start + EXCERPT_SECONDS) for start in range(0, int(end) - EXCERPT_SECONDS, EXCERPT_STEP)]
        rows = [counts(samples[a * RATE : b * RATE], moved(ride.instances, a, b), EXCERPT_SECONDS) for a, b in spans]
        each = [f_measure(row) for row in rows if row[1:].any()]
        report(f"{len(spans)} excerpts: {in_words(sum(rows))}; each: {' '.join(f'{f:.2f}' for f in each)}")


def excerpt_places(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    from staging import staged_excerpts

    with (bench.data / "wagner/excerpts/places.csv").open(encoding="utf-8") as file:
        due = {row["Excerpt"]: (row["Act"], float(row["NearSec"])) for row in csv.DictReader(file, delimiter=";")}
    references, right = References.from_corpus(bench.data / "ring", None, 2), []
    library = references.library()
    for path in [*audio_files(staged_excerpts(bench.data, bench.scratch)), *audio_files(bench.data / "wagner/audio")]:
        alignment, (act, near) = (
            align(heard := hear_once(path, 2), library),
            due.get(path.stem, (ROLLS.get(path.stem), None)),
        )
        rows = [(references.works[s.work].name, *s.target[[0, -1]], *s.reference[[0, -1]]) for s in alignment.segments]
        in_act = bool(rows) and all(row[0] == act for row in rows)
        right.append(in_act and (near is None or rows[0][3] - rows[0][1] - NEAR_SECONDS < near < rows[0][4]))
        where = ", ".join("{1:.0f}-{2:.0f} s is {0} {3:.0f}-{4:.0f}".format(*row) for row in rows)
        share = places.share(alignment, len(heard) / FRAME_RATE)
        report(f"{path.stem}: {'right' if right[-1] else 'WRONG'}, {share:.0%} placed; {where}")
    report(f"{sum(right)} of {len(right)} in the right place")


def excerpt_clips(bench: Bench) -> None:
    """Clips of 15 s from those passages, without the Ride's. The truth is where the whole passage was placed."""
    if not bench.data:
        return report("needs --data")
    from staging import staged_excerpts

    library, outcomes = References.from_corpus(bench.data / "ring", None, 2).library(), Counter()
    for path in [*audio_files(staged_excerpts(bench.data, bench.scratch)), *audio_files(bench.data / "wagner/audio")]:
        whole = max(align(hear_once(path, 2), library).segments, key=lambda segment: np.ptp(segment.target))
        samples = read_audio(path, RATE)
        for start in np.linspace(whole.target[0] + 3, whole.target[-1] - 18, 4 * (not path.stem.startswith("ride"))):
            clip = as_sound(samples[round(start * RATE) :][: 15 * RATE], RATE)
            if not (found := align(hear_anew(clip, 2), library).segments):
                outcomes["not placed"] += 1
                continue
            errors = found[0].reference - np.interp(found[0].target + start, whole.target, whole.reference)
            outcomes["right" if found[0].work == whole.work and np.median(np.abs(errors)) < 1 else "elsewhere"] += 1
    report(", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))


def other_music(bench: Bench) -> None:
    """Whole, and in clips of 15 s."""
    if not bench.data:
        return report("needs --data")
    library, frames = References.from_corpus(bench.data / "ring", None, 2).library(), round(15 * FRAME_RATE)
    for folder in ("concert/audio", "unlabelled", "songs/audio"):
        paths = audio_files(bench.data / folder)
        placed = [path.stem for path, own in place_tracks(library, paths, 2).items() if own.alignment.segments]
        heard = [hear_once(path, 2) for path in paths]
        clips = [
            type(own)(own.frames[at : at + frames])
            for own in heard
            for at in range(FIRST_CLIP_FRAME, len(own) - frames, CLIP_STEP_FRAMES)
        ]
        count = sum(bool(align(clip, library).segments) for clip in clips)
        report(
            f"{folder}: {len(placed)} of {len(paths)} recordings are placed {placed}, and {count} of {len(clips)} clips"
        )


def rendered_cycles(bench: Bench) -> None:
    """The first is on CDs, and is timed with nothing cached."""
    if not bench.data:
        return report("needs --data")
    from staging import staged_cycle

    for performance in CONDUCTORS:
        tracks, labels = staged_cycle(bench.data, bench.scratch, performance, as_cds=performance == CONDUCTORS[0])
        out = tracks.with_name("results")
        for stale in (Path(os.environ["LEITMOTIF_CACHE"]), out):
            shutil.rmtree(stale, ignore_errors=True)
        words = leitmotif("transfer", tracks, "--reference", bench.data / "ring", "--out", out)
        ((seconds, peak),) = bench.processes(words, repeats=1)
        pairs = [(out / path.name, path) for path in sorted(labels.iterdir())]
        counts = sum(
            by_time(read_events(found) if found.exists() else (), read_events(truth)) for found, truth in pairs
        )
        placed = sum(found.exists() for found, _ in pairs)
        report(
            f"{performance}: {placed} of {len(pairs)} tracks placed; {in_words(counts)}; {seconds:.0f} s, {peak:.0f} MB"
        )


BENCHMARKS = {
    work.__name__: work for work in (ride_places, excerpt_places, excerpt_clips, other_music, rendered_cycles)
}
