"""Makes all takes in a working folder. What is there already is kept."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from material.orchestra import render_other_sound, render_score
from material.real import free_recordings, prepare_recording
from material.samples import sample_bank

PASSAGES_A_SCORE, OTHER_SOUNDS = 22, 48


def prepare_takes(data: Path, teacher: Path, work: Path) -> None:
    rendered, real = work / "rendered", work / "real"
    for folder in (rendered, real):
        folder.mkdir(parents=True, exist_ok=True)
    sample_bank(work)
    scores = [path for path in sorted((data / "orchestra").glob("*.mxl")) if ".melody" not in path.name]
    with ProcessPoolExecutor() as pool:
        jobs = [
            *(pool.submit(render_score, path, rendered, PASSAGES_A_SCORE, n) for n, path in enumerate(scores)),
            *(pool.submit(render_other_sound, rendered, number) for number in range(OTHER_SOUNDS)),
            *(pool.submit(prepare_recording, p, data, teacher, real, n) for n, p in enumerate(free_recordings(data))),
        ]
        for job in jobs:
            job.result()
