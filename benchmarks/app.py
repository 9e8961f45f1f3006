"""How long the app keeps a listener waiting, with two hours of music indexed."""

import shutil
import statistics
import time
from functools import partial

import numpy as np

from leitmotif.app.hearing import marked
from leitmotif.app.studio import Studio
from leitmotif.io.audio.decoding import audio_files, read_audio, write_audio

from harness import RATE, Bench, music, report, timed
from retrieval import QUERY

TRACKS, TRACK_SECONDS, MARKED_SECONDS = 30, 240, 4


def app_find(bench: Bench) -> None:
    """From pressing Find, or a key in Review, until every track has answered. With `--data` it is real music.

    The page learns of it up to 0.2 s later.
    """
    shutil.rmtree(folder := bench.scratch / "album", ignore_errors=True)
    files = audio_files(bench.data / "concert/audio") if bench.data else []
    sound = np.concatenate([read_audio(path, RATE) for path in files]) if files else music()
    for number, samples in enumerate(np.resize(sound, (TRACKS, TRACK_SECONDS * RATE))):
        write_audio(folder / f"{number + 1:02}.wav", samples.clip(-1, 1), RATE)
    with (studio := Studio(folder)).running():
        _answered(studio, {"motifs": [{"after": {"label": "Warm", "notes": QUERY, "seek_notes": True}}]})
        turns = [_turn(studio, turn) for turn in range(bench.repeats)]
    names = ("typed notes", "a marked passage", "after accepting its best match", "after rejecting the next")
    for name, times in zip(names, zip(*turns, strict=True), strict=True):
        report(f"{name}: {statistics.median(times):.2f} s for {TRACKS * TRACK_SECONDS / 3600:g} hours")


def _turn(studio: Studio, turn: int) -> list[float]:
    track, label = studio.album.tracks[turn % TRACKS], f"Marked {turn}"
    passage = {"label": label, "start": 30, "end": 30 + MARKED_SECONDS, "right": True}
    notes = marked(studio.indexer.rows(track), passage["start"], passage["end"])["notes"]
    edits = [
        {"motifs": [{"after": {"label": f"Typed {turn}", "notes": QUERY, "seek_notes": True}}]},
        {"motifs": [{"after": {"label": label, "notes": notes}}], "decisions": [{"track": track.id, "after": passage}]},
    ]
    times = [timed(partial(_answered, studio, edit)) for edit in edits]
    news = studio.news()
    others = (own for own in news["tracks"] if own["id"] != track.id)
    finds = [(row, own["id"]) for own in others for row in own["finds"] if news["labels"][row[0]] == label]
    for (row, place), right in zip(sorted(finds, key=lambda own: -own[0][3]), (True, False), strict=False):
        decision = {"track": place, "after": {"label": label, "start": row[1], "end": row[2], "right": right}}
        times.append(timed(partial(_answered, studio, {"decisions": [decision]})))
    return times


def _answered(studio: Studio, edit: dict[str, object]) -> None:
    studio.edit(edit)
    while (status := studio.status())["indexing"] or status["searching"]:
        time.sleep(0.01)
    if status["unsought"]:
        raise SystemExit(str(status["unsought"]))


BENCHMARKS = {"app_find": app_find}
