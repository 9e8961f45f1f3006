"""Helpers that several test files share."""

import subprocess
import sys
from typing import NamedTuple

import av
import numpy as np
import soundfile

AWKWARD = "Walküre, Akt 1 (live) [1953]=final"
RATE = 22050
TINY = [
    "model=lstm",
    "model.width=16",
    "model.layers=1",
    "excerpts.seconds=3",
    "excerpts.min_per_epoch=0",
    "optim.batch_size=8",
    "optim.lr=0.02",
    "trainer.max_epochs=3",
]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def refuses(self, *phrases):
        """One error, a failing exit, and every phrase in the message."""
        assert self.code not in (0, None), self
        assert self.err.count("error: ") == 1, self.err
        for phrase in phrases:
            assert str(phrase) in self.err


def command(*words):
    return [sys.executable, "-m", "leitmotif", *map(str, words)]


def run_process(*words, **options):
    done = subprocess.run(command(*words), capture_output=True, text=True, timeout=300, check=False, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def tone(pitch, seconds, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    hertz = 440 * 2 ** ((pitch - 69) / 12)
    return sum(0.3 / n * np.sin(2 * np.pi * n * hertz * time) for n in (1, 2, 3)).astype(np.float32)


def write_wav(path, samples, rate=RATE, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, rate, **options)
    return path


def encode(path, samples, rate, codec, container_options=None, with_video=False):
    with av.open(str(path), "w", options=container_options or {}) as container:
        video = container.add_stream("mpeg4", rate=5, width=32, height=32) if with_video else None
        stream = container.add_stream(codec, rate=rate, layout="mono")
        stream.bit_rate = 128_000
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="flt", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        if video:
            picture = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            container.mux([*video.encode(picture), *video.encode(None)])
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path
