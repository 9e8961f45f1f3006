"""`transfer` beside synctoolbox's multiscale DTW. As a script it aligns two stored feature files."""

import sys
import time
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from leitmotif.core.note_maps import RATE
from leitmotif.corpus.generated.build import Recipe
from leitmotif.corpus.layout import read_corpus
from leitmotif.corpus.recordings import Recording
from leitmotif.frontend.maps import front_end
from leitmotif.io.audio.decoding import read_audio
from leitmotif.search.notes import NoteSearch
from leitmotif.transfer.align import align
from leitmotif.transfer.carry import carry_measures
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.hearing import hear_once
from leitmotif.transfer.reference import read_works
from leitmotif.transfer.retrieval import Library

from harness import Bench, report, script

ACT_WORKS = 135
SYNC_RATE = 50
SYNC_ADVICE = "skipped: needs `pip install --no-deps synctoolbox libfmp` and `pip install pandas`"


def long_acts(bench: Bench) -> None:
    paths = [bench.scratch / f"act{performance}.npy" for performance in range(2)]
    for performance, path in enumerate(paths):
        if not path.exists():
            np.save(path, _maps(Recipe().recording(work, performance)[0] for work in range(ACT_WORKS)))
    hours = " and ".join(f"{len(np.load(path, mmap_mode='r')) / RATE / 3600:.1f}" for path in paths)
    ((seconds, peak),) = bench.processes(script("alignment.py", "ours", *paths), repeats=1)
    report(f"generated acts of {hours} hours: {seconds:.1f} s, {peak:.0f} MB")


def measure_times(bench: Bench) -> None:
    if not bench.data:
        return report("skipped: needs --data")
    recordings = {r.name: r for r in read_corpus(bench.data / "sonatas").recordings}
    errors = []
    for target in (r for r in recordings.values() if r.performance in ("P6", "P7")):
        works = read_works([recordings[f"P1/{target.work}"]], 2)
        alignment = align(hear_once(target.audio_file, 2), Library([works[0].embeddings]))
        seconds, measures = carry_measures(alignment, works).T
        errors.append(np.abs(np.interp(target.grid.measures, measures, seconds) - target.grid.seconds))
        report(f"{target.name}: mean error {errors[-1].mean():.3f} s")
    every = np.concatenate(errors)
    report(f"P1 to P6 and P7, all beats: mean {every.mean():.3f} s, median {np.median(every):.3f} s")


def synctoolbox(bench: Bench) -> None:
    """P1 to P6 and P7. Each side has its own features, made beforehand."""
    if not bench.data or not find_spec("synctoolbox"):
        return report(SYNC_ADVICE if bench.data else "skipped: needs --data")
    recordings = {r.name: r for r in read_corpus(bench.data / "sonatas").recordings}
    pairs = [(r, recordings[f"P1/{r.work}"]) for r in recordings.values() if r.performance in ("P6", "P7")]
    for side in ("ours", "theirs"):
        errors, costs = [], []
        for pair in pairs:
            paths = [_stored_features(bench, side, recording) for recording in pair]
            costs += bench.processes(script("alignment.py", side, *paths), repeats=1)
            target, reference = np.load(paths[0].with_suffix(".path.npy"))
            errors.append(np.abs(np.interp(pair[1].grid.seconds, reference, target) - pair[0].grid.seconds))
        every, (seconds, peak) = np.concatenate(errors), np.median(costs, axis=0)
        report(f"{side}: mean error by pair " + ", ".join(f"{error.mean():.3f}" for error in errors))
        report(
            f"{side}: mean {every.mean():.3f} s, median {np.median(every):.3f} s; a pair {seconds:.1f} s, {peak:.0f} MB"
        )


def _maps(samples: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate(list(NoteSearch().index_audio(samples, 2)))


def _stored_features(bench: Bench, side: str, recording: Recording) -> Path:
    path = bench.scratch / f"{recording.performance}-{recording.work}.{'npy' if side == 'ours' else 'npz'}"
    if not path.exists():
        samples = read_audio(recording.audio_file, front_end().spectrum.sample_rate)
        start = time.perf_counter()
        if side == "ours":
            np.save(path, _maps([samples]))
        else:
            np.savez(path, *_their_features(samples))
        report(f"{side}: features of {recording.name} in {time.perf_counter() - start:.1f} s")
    return path


def _their_features(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from synctoolbox.feature.chroma import pitch_to_chroma, quantize_chroma
    from synctoolbox.feature.dlnco import pitch_onset_features_to_DLNCO
    from synctoolbox.feature.pitch import audio_to_pitch_features
    from synctoolbox.feature.pitch_onset import audio_to_pitch_onset_features
    from synctoolbox.feature.utils import estimate_tuning

    tuning = estimate_tuning(samples, front_end().spectrum.sample_rate)
    chroma = quantize_chroma(
        pitch_to_chroma(audio_to_pitch_features(samples, feature_rate=SYNC_RATE, tuning_offset=tuning))
    )
    peaks = audio_to_pitch_onset_features(samples, tuning_offset=tuning)
    return chroma, pitch_onset_features_to_DLNCO(peaks, chroma.shape[1], feature_rate=SYNC_RATE)


def _align(side: str, target: Path, reference: Path) -> np.ndarray:
    if side == "ours":
        one, other = (Embeddings.of_maps(np.load(path, mmap_mode="r")) for path in (target, reference))
        (segment,) = align(one, Library([other])).segments
        return np.stack([segment.target, segment.reference])
    from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
    from synctoolbox.dtw.utils import make_path_strictly_monotonic

    (chroma, onsets), (other_chroma, other_onsets) = (np.load(path).values() for path in (target, reference))
    settings = {"input_feature_rate": SYNC_RATE, "step_weights": np.array([1.5, 1.5, 2.0]), "threshold_rec": 10**6}
    return (
        make_path_strictly_monotonic(sync_via_mrmsdtw(chroma, other_chroma, onsets, other_onsets, **settings))
        / SYNC_RATE
    )


BENCHMARKS = {work.__name__: work for work in (long_acts, measure_times, synctoolbox)}

if __name__ == "__main__":
    files = Path(sys.argv[2]), Path(sys.argv[3])
    np.save(files[0].with_suffix(".path.npy"), _align(sys.argv[1], *files))
