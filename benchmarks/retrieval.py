"""`find` over a large collection, and its DTW kernel beside librosa's."""

import shutil
from functools import partial

import numpy as np

from leitmotif.io.audio import write_audio
from leitmotif.search.dtw import matching_function
from leitmotif.search.index import open_index
from leitmotif.search.job import METHODS

from harness import Bench, leitmotif, report, timed

QUERY = "C4:0.75 C4:0.25 E4:0.5 G4:0.5 C5:1.5 G4:0.5 A4 F4 D4:2"
FILES, FILE_SECONDS = 200, 1800


def collection(bench: Bench) -> None:
    """Half an hour is indexed, and its entry is copied under 200 names."""
    files = [bench.scratch / "collection" / f"{number:03}.wav" for number in range(FILES)]
    for number, path in enumerate(files):
        write_audio(path, np.full(9, number / 999), 22050)
    for name in ("notes", "thesis"):
        index, audio = open_index(METHODS[name]), bench.wav(FILE_SECONDS)
        indexing = timed(partial(index.get, audio))
        for path in files:
            shutil.copyfile(index.get(audio).path, index.get(path).path)
        command = leitmotif(
            "find", QUERY, files[0].parent, "--method", name, "--out", bench.scratch / name, "--overwrite"
        )
        bench.processes(command, repeats=1)
        ((seconds, peak),) = bench.processes(command)
        size = FILES * index.get(audio).path.stat().st_size / 1e9
        report(f"{name}: a query over 100 hours {seconds:.1f} s, {peak:.0f} MB")
        report(f"{name}: the index has {size:.2f} GB and takes {2 * indexing:.1f} s an hour to make")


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


BENCHMARKS = {work.__name__: work for work in (collection, kernel)}
