"""`discover album`: the motifs that it finds between tracks, beside a matrix profile on plain chroma, and its speed."""

import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import soxr

from leitmotif.core.events import Event, clipped
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio
from leitmotif.io.files import write_text
from leitmotif.io.labels.annotations import read_events
from leitmotif.io.labels.writers import format_csv
from leitmotif.transforms.acoustics import time_stretched

from chroma_profile import profile_groups
from harness import RATE, Bench, leitmotif, report
from runs import output
from wagner import meets

sys.path.append(str(Path(__file__).parents[1] / "recipes"))

TOP, TRACK_SECONDS, LONGEST_SECONDS = 100, 60, 30
SOUNDTRACK = Path("/usr/share/games/wesnoth/1.16/data/core/music")

Events = Mapping[str, Sequence[Event]]
"""By track."""


def returning(truth: Events) -> set[str]:
    tracks = Counter(label for events in truth.values() for label in {event.label for event in events})
    return {label for label, count in tracks.items() if count > 1}


def motifs_found(found: Events, truth: Events) -> set[str]:
    """A group finds a motif if half of its events meet that motif's labels, in two tracks or more."""
    sizes, met = Counter(event.label for events in found.values() for event in events), defaultdict(list)
    for track, events in found.items():
        for event in (event for event in events if event.duration <= LONGEST_SECONDS):
            for label in {own.label for own in truth[track] if meets(Event(own.label, event.start, event.end), own)}:
                met[event.label, label].append(track)
    return {label for (group, label), own in met.items() if 2 * len(own) >= sizes[group] and len(set(own)) > 1}


def _discovered(out: Path, audio: Sequence[Path], top: int, **variables: str) -> Events:
    output(leitmotif("discover", "album", *audio, "--top", top, "--no-report", "--out", out), **variables)
    return {path.stem: read_events(out / f"{path.stem}.csv") for path in audio}


def _in_minutes(data: Path, folder: Path) -> Path:
    """Each track is up to five semitones away, and up to 1.25 times faster or slower."""
    for number, path in enumerate(audio_files(data / "concert/audio/real")):
        events, rng = read_events(data / f"concert/instances/real/{path.stem}.csv"), np.random.default_rng(number)
        samples = read_audio(path, RATE)
        for start in range(0, len(samples) // RATE - 10, TRACK_SECONDS):
            speed, tempo = 2 ** (rng.integers(-5, 6) / 12), 1.25 ** rng.uniform(-1, 1)
            if (target := folder / f"audio/{path.stem}/{path.stem}-{start // TRACK_SECONDS:02}.flac").exists():
                continue
            within = clipped(events, start, start + TRACK_SECONDS)
            moved = [Event(e.label, (e.start - start) / tempo, (e.end - start) / tempo) for e in within]
            write_text(folder / f"labels/{target.stem}.csv", format_csv(moved))
            sound = soxr.resample(samples[RATE * start : RATE * (start + TRACK_SECONDS)], RATE * speed, RATE)
            sound = np.concatenate(list(time_stretched(sound, tempo / speed)))
            write_audio(target, 0.9 * sound / np.abs(sound).max(), RATE)
    return folder


def album_concert(bench: Bench) -> None:
    if not bench.data:
        return report("needs --data")
    folder, out = _in_minutes(bench.data, bench.scratch / "minutes"), bench.scratch / "albums"
    truth = {path.stem: read_events(path) for path in (folder / "labels").glob("*.csv")}
    pieces = {own.name: audio_files(own) for own in sorted((folder / "audio").iterdir())}
    for name, albums, top in (
        ("all in one album", {"concert": audio_files(folder / "audio")}, TOP),
        ("each recording an album", pieces, 10),
    ):
        ours = [motifs_found(_discovered(out / key, audio, top), truth) for key, audio in albums.items()]
        plain = [motifs_found(profile_groups(audio, top), truth) for audio in albums.values()]
        counts = f"{len(set().union(*ours))} of {len(returning(truth))}; plain chroma {len(set().union(*plain))}"
        report(f"{name}, --top {top}: {counts}")


def album_ring(bench: Bench) -> None:
    """Each half of the twenty motifs is counted in a run whose weigher learned from the other."""
    if not bench.data:
        return report("needs --data")
    from material.held_out import MOTIF_FOLDS
    from material.piano import clean_piano

    acts, found = clean_piano(bench.data, bench.scratch / "piano/tracks"), set()
    truth, audio = {act: read_events(bench.data / f"ring/labels/{act}.csv") for act in acts}, [*acts.values()]
    for learned, counted in (("0", "1"), ("1", "0")):
        networks = str(bench.folds / f"motifs-{learned}")
        groups = _discovered(bench.scratch / f"albums/ring-{counted}", audio, TOP, LEITMOTIF_NETWORKS=networks)
        found |= motifs_found(groups, truth) & {*MOTIF_FOLDS[counted]}
    report(f"{len(found)} of {len(returning(truth))}; missed: {', '.join(sorted(returning(truth) - found))}")
    report(f"plain chroma: {len(motifs_found(profile_groups(audio, TOP), truth))}")


def album_speed(bench: Bench) -> None:
    """Whole processes, with nothing cached. The game's music is Debian's wesnoth-1.16-music."""
    if not (bench.data and SOUNDTRACK.is_dir()):
        return report(f"needs --data and {SOUNDTRACK}")
    from material.piano import clean_piano

    acts = [*clean_piano(bench.data, bench.scratch / "piano/tracks").values()]
    for name, audio, top in (("soundtrack", [SOUNDTRACK], 80), ("ring", acts, TOP)):
        with tempfile.TemporaryDirectory() as index:
            words = "--top", top, "--index", index, "--out", bench.scratch / f"albums/timed-{name}", "--overwrite"
            ((seconds, peak),) = bench.processes(leitmotif("discover", "album", *audio, *words), repeats=1)
        report(f"{name}, --top {top}: {seconds:.0f} s, {peak:.0f} MB")


BENCHMARKS = {work.__name__: work for work in (album_concert, album_ring, album_speed)}
