"""`find` over a large collection, and its DTW kernel beside librosa's."""

import csv
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.files import write_bytes
from leitmotif.io.scores.midi import format_midi
from leitmotif.io.scores.typed import typed_notes
from leitmotif.search.dtw import matching_function
from leitmotif.search.index import open_index
from leitmotif.search.job import METHODS

from harness import RATE, Bench, leitmotif, report, script, timed

QUERY = "C4:0.75 C4:0.25 E4:0.5 G4:0.5 C5:1.5 G4:0.5 A4 F4 D4:2"
FILES, FILE_SECONDS = 200, 1800


def collection(bench: Bench) -> None:
    """Half an hour is indexed, and its entry is copied under 200 names. With `--data` it is real music."""
    files = [bench.scratch / "collection" / f"{number:03}.wav" for number in range(FILES)]
    for number, path in enumerate(files):
        write_audio(path, np.full(9, number / 999), 22050)
    audio = real_music(bench, FILE_SECONDS) if bench.data else bench.wav(FILE_SECONDS)
    for name in ("notes", "thesis"):
        index = open_index(METHODS[name])
        indexing = timed(partial(index.get, audio))
        for path in files:
            shutil.copyfile(index.get(audio).path, index.get(path).path)
        words = ["--method", name, "--out", bench.scratch / name, "--overwrite"]
        bench.processes(leitmotif("find", QUERY, audio, *words), repeats=1)  # compiles
        ((seconds, peak),) = bench.processes(leitmotif("find", QUERY, files[0].parent, *words))
        report(f"{name}: a query over 100 hours {seconds:.1f} s, {peak:.0f} MB")
        size = FILES * index.get(audio).path.stat().st_size / 1e9
        report(f"{name}: the index has {size:.2f} GB and takes {2 * indexing:.1f} s an hour to make on one core")


def real_music(bench: Bench, seconds: float) -> Path:
    music = np.concatenate([read_audio(path, RATE) for path in audio_files(bench.data / "concert/audio")])
    soundfile.write(path := bench.scratch / "real.wav", np.resize(music, round(seconds * RATE)).clip(-1, 1), RATE)
    return path


def many_themes(bench: Bench) -> None:
    """The Ring's motifs over one and over three hours of real recordings that are not yet indexed."""
    if not bench.data:
        return report("needs --data")
    with (bench.data / "wagner/motifs.csv").open(encoding="utf-8") as file:
        motifs = list(csv.DictReader(file, delimiter=";"))
    for motif in motifs:
        notes, slower = typed_notes(motif["Notes"]), 120 / float(motif["Tempo"])
        timed_notes = replace(notes, starts=slower * notes.starts, ends=slower * notes.ends)
        write_bytes(bench.scratch / f"motifs/{motif['Motif']}.mid", format_midi(timed_notes))
    for hours in (0.02, 1, 3):  # the first run compiles
        audio, index = real_music(bench, 3600 * hours), bench.scratch / "new-index"
        shutil.rmtree(index, ignore_errors=True)
        words = [
            "find",
            bench.scratch / "motifs",
            audio,
            "--index",
            index,
            "--out",
            bench.scratch / "new",
            "--overwrite",
        ]
        ((seconds, peak),) = bench.processes(leitmotif(*words), repeats=1)
        report(f"{len(motifs)} themes over {hours} hours: {seconds:.1f} s, {peak:.0f} MB")


def catalogue_speed(bench: Bench) -> None:
    """The Ring's catalogue beside the paper's pipeline, on an hour of real music that is not yet indexed."""
    if not bench.data:
        return report("needs --data")
    words = ["--model", "ring", "--out", bench.scratch / "catalogue", "--overwrite"]
    bench.processes(leitmotif("detect", real_music(bench, 60), *words), repeats=1)  # compiles
    audio = real_music(bench, 3600)
    open_index(METHODS["notes"]).get(audio).path.unlink()
    (ours, peak), (peer, _) = bench.processes(leitmotif("detect", audio, *words), script("peer.py", audio), repeats=1)
    report(f"{ours:.1f} s, {peak:.0f} MB; librosa and the LSTM {peer:.1f} s; ratio {peer / ours:.2f}")


def kernel(bench: Bench) -> None:
    import librosa

    rng = np.random.default_rng(0)
    query, recording = (rng.random((frames, 12), np.float32) / 2 for frames in (54, 200_000))
    options = {"step_sizes_sigma": np.array([[1, 1], [1, 2], [2, 1]]), "weights_mul": np.array([1, 0.7, 1.4])}
    works = (
        partial(matching_function, query, recording, 2, (1, 0.7, 1.4)),
        lambda: librosa.sequence.dtw(C=1 - query @ recording.T, subseq=True, backtrack=False, **options),
    )
    for work in works:
        work()
    ours, theirs = bench.in_turn(*works)
    report(f"54 by 200,000 cells: {ours:.3f} s; librosa {theirs:.3f} s; ratio {theirs / ours:.1f}")


BENCHMARKS = {work.__name__: work for work in (collection, many_themes, catalogue_speed, kernel)}
