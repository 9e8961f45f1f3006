"""The two routes to the Ring: the catalogue on what Wagner there is, and `transfer` from a corpus."""

import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import soxr

import leitmotif as library
from leitmotif.core.events import Event
from leitmotif.corpus.generated.build import Recipe
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Recording
from leitmotif.io.annotations import format_measures, read_events, read_measure_rows
from leitmotif.io.audio import audio_files, read_audio, write_audio
from leitmotif.io.files import write_text
from leitmotif.io.label_writers import format_csv
from leitmotif.io.text import find_table, read_text

from harness import RATE, Bench, leitmotif, report

EXCERPT_SECONDS, EXCERPT_STEP, TOLERANCE = 40, 5, 0.25
ACTS, CYCLE_HOURS, TRACK_SECONDS, CD_RATE = 11, 15, (40, 480), 44100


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
        pairs[pair] = pairs.get(pair) or any(_meets(event, known) for event in found[pair[0]])
    missed = ", ".join(motif for (_, motif), hit in pairs.items() if not hit)
    report(f"piano rolls: {sum(pairs.values())} of {len(pairs)} pairs of recording and motif; missed: {missed}")
    scores = library.evaluate("ring", bench.data / "ride")["recordings"]
    for ride in read_corpus(bench.data / "ride").recordings:
        tune = [e.start + 0.5 for e in ring.detect(ride.audio_file) if e.label == "Walkueren"]
        first = ride.grid.to_measures(tune[:1]).astype(int)
        report(f"{ride.name}: F for Ritt {scores[ride.name]['f']:.2f}; the tune is first found in measure {first}")
    concert = sorted((bench.data / "concert/audio/real").iterdir())
    hours = sum(ring.analyse(path).duration for path in concert) / 3600
    report(f"Concert, bundled networks: {sum(len(ring.detect(path)) for path in concert) / hours:.1f} events an hour")
    if bench.folds:
        out = bench.scratch / "ring-concert"
        for fold in (0, 1):
            words = leitmotif("detect", *concert[1 - fold :: 2], "--model", "ring", "--out", out, "--overwrite")
            networks = {**os.environ, "LEITMOTIF_NETWORKS": str(bench.folds / str(fold))}
            subprocess.run(words, check=True, env=networks, capture_output=True)
        count = sum(len(read_events(path)) for path in out.glob("*.csv"))
        report(f"Concert, networks that have not heard it: {count / hours:.1f} events an hour")


def _meets(event: Event, known: Event) -> bool:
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


def whole_cycle(bench: Bench) -> None:
    """Generated acts as long as the Ring, and another performance of them as stereo FLAC tracks. Nothing is cached."""
    folder, out = bench.scratch / "cycle", bench.scratch / "cycle-results"
    if not (folder / "done").exists():
        for act in range(ACTS):
            _make_act(folder, act)
        (folder / "done").touch()
    for stale in (Path(os.environ["LEITMOTIF_CACHE"]), out):
        shutil.rmtree(stale, ignore_errors=True)
    words = leitmotif("transfer", folder / "cds", "--reference", folder / "corpus", "--out", out)
    for state in ("new", "indexed"):
        ((seconds, peak),) = bench.processes([*words, "--overwrite"], repeats=1)
        report(f"{len(audio_files(folder / 'cds'))} tracks, {state}: {seconds:.0f} s, {peak:.0f} MB")
    right = []
    for truth in sorted((folder / "truth").glob("*.csv")):
        places = out / f"{truth.stem}.places.csv"
        in_act = places.exists() and read_text(places).splitlines()[1].startswith(truth.stem.partition("-")[0] + ";")
        right.append(in_act & (_errors(out / f"{truth.stem}.measures.csv", *read_measure_rows(truth).T) <= TOLERANCE))
    report(f"downbeats in the right act, and within {TOLERANCE} s: {np.concatenate(right).mean():.1%}")


def _make_act(folder: Path, act: int) -> None:
    """Pieces end to end, as a corpus in one performance and as tracks in another."""
    recipe, name, rng = Recipe(seed=100 + act, sections=8), f"act{act}", np.random.default_rng(act)
    sounds: tuple[list, list] = [], []
    times: tuple[list, list] = [], []
    events, measures = [], []
    while sum(map(len, sounds[0])) < CYCLE_HOURS * 3600 * RATE / ACTS:
        piece, first = len(sounds[0]), measures[-1] + 1 if measures else 1
        for performance in (1, 0):
            samples, grid = recipe.recording(piece, performance)
            grid = replace(grid, seconds=grid.seconds + sum(map(len, sounds[performance])) / RATE)
            bars = np.arange(1, int(grid.last))
            sounds[performance].append(samples)
            times[performance].extend(grid.to_seconds(bars))
        events += grid.instances(recipe.score(piece).occurrences)
        measures += list(bars + first - 1)
    write_audio(folder / f"corpus/audio/old/{name}.wav", np.concatenate(sounds[0]), RATE)
    write_text(folder / f"corpus/instances/old/{name}.csv", format_csv(events))
    write_text(folder / f"corpus/measures/old/{name}.csv", format_measures(np.array(times[0]), np.array(measures)))
    samples, seconds, start = np.concatenate(sounds[1]), np.array(times[1]), 0
    (folder / "cds").mkdir(exist_ok=True)
    while start < len(samples) / RATE - TRACK_SECONDS[0]:
        end, track = start + int(rng.integers(*TRACK_SECONDS)), f"{name}-{start}"
        loud = soxr.resample(samples[start * RATE : end * RATE], RATE, CD_RATE).clip(-1, 1)
        soundfile.write(folder / f"cds/{track}.flac", np.column_stack([loud, np.roll(loud, 3)]), CD_RATE)
        inside = (seconds > start) & (seconds < end)
        write_text(folder / f"truth/{track}.csv", format_measures(seconds[inside] - start, np.array(measures)[inside]))
        start = end


BENCHMARKS = {work.__name__: work for work in (ring_catalogue, ride_transfer, whole_cycle)}
