"""Timing in turns, peak memory, and generated audio of any length."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from leitmotif.corpus.generated.build import Recipe

RATE = 22050
# A child inherits its parent's peak memory, so it is started from a small process in between.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, peak / 1e6)
"""


@cache
def music() -> np.ndarray:
    return np.concatenate([Recipe().recording(work, 0)[0] for work in range(6)])


@dataclass(frozen=True)
class Bench:
    scratch: Path
    repeats: int
    data: Path | None
    folds: Path
    seed: int
    settings: tuple[str, ...] = ()

    def wav(self, seconds: float) -> Path:
        path = self.scratch / f"{seconds:g}.wav"
        if not path.exists() or soundfile.info(path).frames != round(seconds * RATE):
            samples = (32767 * music()).astype(np.int16)
            with soundfile.SoundFile(path, "w", RATE, 1, "PCM_16") as file:
                while (left := round(seconds * RATE) - file.frames) > 0:
                    file.write(samples[:left])
        return path

    def in_turn(self, *works: Callable[[], object]) -> list[float]:
        """Median seconds of each."""
        turns = [[timed(work) for work in works] for _ in range(self.repeats)]
        return [statistics.median(times) for times in zip(*turns, strict=True)]

    def processes(self, *commands: list[object], repeats: int | None = None) -> list[tuple[float, float]]:
        """Median seconds and peak MB of each whole process."""
        turns = [[_process(command) for command in commands] for _ in range(repeats or self.repeats)]
        return [tuple(row) for row in np.median(turns, axis=0).tolist()]


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def leitmotif(*words: object) -> list[object]:
    return [sys.executable, "-m", "leitmotif", *words]


def script(name: str, *words: object) -> list[object]:
    return [sys.executable, Path(__file__).with_name(name), *words]


def report(text: str) -> None:
    print(f"  {text}", flush=True)


def _process(command: list[object]) -> list[float]:
    done = subprocess.run(
        [sys.executable, "-c", MEASURE, *map(str, command)], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return [float(word) for word in done.stdout.split()]
