"""The two routes to the Ring: the catalogue on what Wagner there is, and `transfer` from a corpus."""

from pathlib import Path

import numpy as np

import leitmotif as library
from leitmotif.core.events import Event, clipped
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Recording
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.labels.annotations import read_events, read_measure_rows
from leitmotif.io.scores.catalogues import ring_catalogue as ring_yaml
from leitmotif.io.text import find_table, read_text
from leitmotif.transfer.align import align
from leitmotif.transfer.carry import carry_events
from leitmotif.transfer.hearing import hear_once
from leitmotif.transfer.reference import References

from harness import RATE, Bench, leitmotif, report
from places import by_time, in_words
from runs import networks_of, output

EXCERPT_SECONDS, EXCERPT_STEP, TOLERANCE = 40, 5, 0.25


def ring_catalogue(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    ring = library.load("ring")
    found = {path.stem: ring.detect(path) for path in audio_files(bench.data / "wagner/audio")}
    path, pairs = bench.data / "wagner/present.csv", {}
    columns = {name: (name.lower(),) for name in ("Recording", "Motif", "StartSec", "EndSec")}
    for row in find_table(path, read_text(path), columns):
        pair = row.text("Recording"), row.text("Motif")
        known = Event(pair[1], float(row.text("StartSec")), float(row.text("EndSec")))
        pairs[pair] = pairs.get(pair) or any(meets(event, known) for event in found[pair[0]])
    missed = ", ".join(motif for (_, motif), hit in pairs.items() if not hit)
    report(f"piano rolls: {sum(pairs.values())} of {len(pairs)} pairs of recording and motif; missed: {missed}")
    for ride in read_corpus(bench.data / "ride").recordings:
        events = ring.detect(ride.audio_file)
        first = ride.grid.to_measures([e.start + 0.5 for e in events if e.label == "Walkueren"][:1]).astype(int)
        counts = by_time(clipped(events, 0, float(ride.grid.seconds[-1])), ride.instances)
        report(f"{ride.name}: {in_words(counts)}; the tune is first found in measure {first}")
    unheard, out = sorted((bench.data / "concert/audio/real").iterdir())[1::2], bench.scratch / "ring-concert"
    output(leitmotif("detect", *unheard, "--model", "ring", "--out", out, "--overwrite"), **networks_of(bench, 0))
    count = sum(len(read_events(out / f"{path.stem}.csv")) for path in unheard)
    seconds = sum(len(read_audio(path, RATE)) for path in unheard) / RATE
    report(f"The half of Concert that the networks have not heard: {3600 * count / seconds:.1f} events an hour")


def ring_passages(bench: Bench) -> None:
    """By time, where `transfer` has placed them and so given them the musicologist's labels."""
    if not bench.data:
        return report("needs --data")
    from staging import staged_excerpts

    references = References.from_corpus(bench.data / "ring", None, 2)
    places, models = references.library(), {"ring": library.load("ring"), "search": library.load(ring_yaml())}
    for folder in (staged_excerpts(bench.data, bench.scratch), bench.data / "wagner/audio"):
        counts = dict.fromkeys(models, 0)
        for path in audio_files(folder):
            alignment = align(hear_once(path, 2), places)
            truth = [find.event for find in carry_events(alignment, references.works)]
            spans = [segment.target[[0, -1]].tolist() for segment in alignment.segments]
            for name, model in models.items():
                events = model.detect(path)
                counts[name] += sum(by_time(clipped(events, *span), clipped(truth, *span)) for span in spans)
        for name, own in counts.items():
            report(f"{folder.name}, {name}: {in_words(own)}")


def meets(event: Event, known: Event) -> bool:
    shared = min(event.end, known.end) - max(event.start, known.start)
    return event.label == known.label and 2 * shared >= min(event.duration, known.duration)


def ride_transfer(bench: Bench) -> None:
    """Each excerpt is placed alone, with no order of tracks to help."""
    if not bench.data:
        return report("needs --data")
    rides = read_corpus(bench.data / "ride").recordings
    for target, reference in (rides, rides[::-1]):
        measures = np.intersect1d(target.grid.measures, reference.grid.measures)
        seconds, samples = target.grid.to_seconds(measures), read_audio(target.audio_file, RATE)
        whole = _right(bench, samples, reference, seconds, measures)
        parts = []
        for start in range(0, int(seconds[-1]) - EXCERPT_SECONDS + EXCERPT_STEP, EXCERPT_STEP):
            inside = (seconds > start) & (seconds < start + EXCERPT_SECONDS)
            excerpt = samples[start * RATE : (start + EXCERPT_SECONDS) * RATE]
            parts.append(_right(bench, excerpt, reference, seconds[inside] - start, measures[inside]))
        shares = f"{np.concatenate(parts).mean():.1%}, the worst {min(part.mean() for part in parts):.1%}"
        report(f"to {target.performance}: whole {whole.mean():.1%}; {len(parts)} excerpts {shares}")


def _right(
    bench: Bench, samples: np.ndarray, reference: Recording, seconds: np.ndarray, measures: np.ndarray
) -> np.ndarray:
    write_audio(path := bench.scratch / "ride.wav", samples, RATE)
    source = ["--reference", bench.data / "ride", "--performance", reference.performance]
    bench.processes(leitmotif("transfer", path, *source, "--out", bench.scratch / "ride", "--overwrite"), repeats=1)
    return _errors(bench.scratch / "ride/ride.measures.csv", seconds, measures) <= TOLERANCE


def _errors(path: Path, seconds: np.ndarray, measures: np.ndarray) -> np.ndarray:
    """Of the first time that each measure is given."""
    given = {measure: time for time, measure in read_measure_rows(path)[::-1].tolist()} if path.exists() else {}
    return np.abs([given.get(measure, np.inf) for measure in measures.tolist()] - seconds)


BENCHMARKS = {work.__name__: work for work in (ring_catalogue, ring_passages, ride_transfer)}
