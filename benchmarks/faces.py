"""`singers` on videos that are built from research photographs. Nobody sings in them, so every face counts."""

import csv
import runpy
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
from PIL import Image

from leitmotif.io.labels.annotations import read_events

from harness import Bench, leitmotif, report

FILMS = Path(__file__).parents[1] / "tests/films.py"
SINGERS, STRANGERS = range(21, 31), range(31, 41)
"""The defaults were chosen on the first twenty people."""
SHOWN, SHOT_SECONDS, HD = range(6, 11), 2, (1280, 720)


def singers(bench: Bench) -> None:
    """Five pictures of each singer are in the gallery, and five others in the video; then the groups change places."""
    films, shots, votes = runpy.run_path(str(FILMS)), Counter(), Counter()
    for person in (*SINGERS, *STRANGERS):
        pictures = [films["stage"](films["photograph"](person, n, 1.6)) for n in SHOWN for _ in range(SHOT_SECONDS)]
        films["film"](bench.scratch / f"videos/{person}.mp4", pictures, codec="libx264")
    for known in (SINGERS, STRANGERS):
        gallery, out = bench.scratch / f"gallery-{known[0]}", bench.scratch / f"singers-{known[0]}"
        films["gallery"](gallery, {str(person): person for person in known}, range(1, 6))
        words = ["singers", bench.scratch / "videos", "--gallery", gallery, "--out", out, "--mouth", 0, "--size", 360]
        subprocess.run(list(map(str, leitmotif(*words, "--overwrite"))), check=True, capture_output=True)
        for person in (*SINGERS, *STRANGERS):
            group, right = ("singer", str(person)) if person in known else ("stranger", "unknown")
            with (out / f"{person}.vote.csv").open(encoding="utf-8") as file:
                votes[group, next(csv.DictReader(file, delimiter=";"))["Singer"] == right] += 1
            for event in read_events(out / f"{person}.csv"):
                kind = "right" if event.label == right else "unknown" if event.label == "unknown" else "wrong name"
                shots[group, kind] += event.duration
    for group in ("singer", "stranger"):
        seconds = ", ".join(f"{kind} {count:.0f} s" for (own, kind), count in shots.items() if own == group)
        report(f"{group}s: {votes[group, True]} of 20 votes right; of {20 * len(SHOWN) * SHOT_SECONDS} s, {seconds}")


def singers_speed(bench: Bench) -> None:
    """Two minutes of grainy 720p H.264 at 25 frames a second. The face changes each second, so none is recalled."""
    films, rng, video = runpy.run_path(str(FILMS)), np.random.default_rng(0), bench.scratch / "720p.mp4"
    grain = Image.fromarray(rng.integers(0, 256, (HD[1], HD[0], 3), np.uint8))
    faces = [films["photograph"](21 + second % 10, 6 + second // 10 % 5) for second in range(120)]
    frames = (Image.blend(films["stage"](face, size=HD, shift=n), grain, 0.05) for face in faces for n in range(25))
    if not video.exists():
        films["film"](video, frames, rate=25, codec="libx264")
    gallery = films["gallery"](bench.scratch / "gallery-21", {str(person): person for person in SINGERS}, range(1, 6))
    words = ["singers", video, "--gallery", gallery, "--out", bench.scratch / "720p", "--mouth", 0, "--overwrite"]
    ((seconds, peak),) = bench.processes(leitmotif(*words))
    report(f"{seconds:.1f} s, {120 / seconds:.1f} times real time, {peak:.0f} MB")


BENCHMARKS = {work.__name__: work for work in (singers, singers_speed)}
