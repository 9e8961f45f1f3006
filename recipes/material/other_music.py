"""Music that is not Wagner's, in which the model of the Ring is to find nothing."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from leitmotif.core.threads import in_parallel, usable_cpus
from leitmotif.io.audio.decoding import write_audio
from leitmotif.io.scores.reading import read_piece
from leitmotif.rendering.ensembles import ENSEMBLES, performance
from leitmotif.rendering.job import USUAL_ENSEMBLES
from leitmotif.rendering.rows import START, as_notes
from leitmotif.rendering.timing import TimeMap
from leitmotif.rendering.tones import SAMPLE_RATE

from material.fonts import open_sampler
from material.orchestra import read_score, reduced
from material.real import concert_pieces, free_recordings

GAME_MUSIC = Path("/usr/share/games/wesnoth/1.16/data/core/music")
LONGEST_SECONDS, SONGS = 600, 30


def rendered_music(data: Path, folder: Path) -> list[Path]:
    """Symphonies are first reduced, as the Ring is, or a full texture would come to mean that no motif sounds."""
    scores = [path for path in sorted((data / "orchestra").glob("*.mxl")) if ".melody" not in path.name]
    scores += sorted((data / "pop").glob("*.mid"))[:SONGS]
    sampler = open_sampler()

    def render(number: int) -> Path:
        score, rng = scores[number], np.random.default_rng(number)
        if not (path := folder / f"{score.stem}.flac").exists():
            if score.suffix == ".mid":
                notes = read_piece(score).notes
            else:
                rows = read_score(score)[0]
                notes = as_notes(reduced(rows[rows[:, START] < LONGEST_SECONDS], rng))
            ensemble = ENSEMBLES[USUAL_ENSEMBLES[number % len(USUAL_ENSEMBLES)]]
            blocks = performance([("", notes)], TimeMap.free(notes.duration, rng), ensemble, sampler, rng)
            write_audio(path, np.concatenate(list(blocks)), SAMPLE_RATE)
        return path

    return list(in_parallel(render, range(len(scores)), usable_cpus()))


def recorded_music(data: Path) -> Iterator[Path]:
    """Without every other piece of Concert, on which wrong finds are counted."""
    if not GAME_MUSIC.exists():
        raise SystemExit(f"{GAME_MUSIC} is missing; recipes/README.md lists what to install")
    unheard = concert_pieces(data, "1")
    yield from (path for path in free_recordings(data) if path.stem not in unheard and "wagner" not in path.name)
    yield from (path for path in sorted(GAME_MUSIC.glob("*.ogg")) if path.stem != "silence")
