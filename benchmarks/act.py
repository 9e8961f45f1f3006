"""The paper's performance split on one act of the Ring: little enough music for its networks to converge on a CPU."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from leitmotif.corpus.ring import DATASET_IDS
from leitmotif.rendering.job import Rendering
from leitmotif.rendering.orchestration import PLAYERS, orchestrated
from leitmotif.rendering.rows import PART, PITCH, as_notes, as_rows
from leitmotif.rendering.sampler import Sampler
from leitmotif.rendering.soundfonts import soundfonts
from leitmotif.rendering.works import WrittenWork

from cycle import PAPERS, by_cells, linked, probe
from harness import Bench, report
from runs import evaluated, trained

ACT = "C-3"
SETTINGS = {
    "lstm": [*PAPERS["lstm"], "optim.passes=24"],
    "cnn": [*PAPERS["cnn"], "optim.passes=48"],
    "default": ["trainer.max_minutes=20"],
}
PART_NAMES = {"bass": "double bass"}
"""A part that is called bass is sung."""


def _with_parts(work: WrittenWork) -> WrittenWork:
    """One made-up scoring and one vocal line for all performances, as real ones have Wagner's."""
    rows = orchestrated(as_rows(work.score.notes), np.random.default_rng(0))
    rows[:, PITCH] = rows[:, PITCH].round()
    parts = [(PART_NAMES.get(name, name), as_notes(rows[rows[:, PART] == part])) for part, name in enumerate(PLAYERS)]
    return replace(work, score=replace(work.score, parts=parts))


def rendered(bench: Bench, rescored: bool = False) -> Path:
    """By an orchestra under singers, with the timing of each of the sixteen real performances."""
    scores, corpus = bench.scratch / "act-scores", bench.scratch / ("act" if rescored else "act-in-parts")
    linked(bench.data / "ring", [f"Occurrences/{ACT}.csv", f"Instances/*/{ACT}.csv", f"02_*/*/*{ACT}_*"], scores)
    rendering, fonts = Rendering(scores, corpus, len(DATASET_IDS), ["opera"]), soundfonts([])
    rendering.begin(fonts)
    (work,), sampler = rendering.works, Sampler.of(fonts)
    work = work if rescored else _with_parts(work)
    for take in rendering.takes:
        if not rendering.audio_file(take).exists():
            rendering.render(replace(take, work=work), sampler, lambda _: None)
    return corpus


def _run(bench: Bench, name: str, corpus: Path) -> Path:
    return trained(bench, f"{corpus.name}/{name}", "--data", corpus, "split=performance", *SETTINGS[name])


def act(name: str, bench: Bench, rescored: bool = False) -> None:
    if not bench.data:
        return report("needs --data")
    corpus = rendered(bench, rescored)
    by_cells(evaluated(_run(bench, name, corpus), corpus, "split=performance"))


def act_probes(bench: Bench) -> None:
    """On the three test performances. Leaves its table and pictures in --scratch."""
    if not bench.data:
        return report("needs --data")
    corpus = rendered(bench)
    probe([_run(bench, name, corpus) for name in SETTINGS], corpus, bench.scratch / "act-probes", "split=performance")


BENCHMARKS = {
    **{f"act_{name}": partial(act, name) for name in SETTINGS},
    "act_lstm_rescored": partial(act, "lstm", rescored=True),
    "act_probes": act_probes,
}
