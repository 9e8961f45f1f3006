"""Audio that a browser can play."""

import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from leitmotif.core.arrays import Floats

# Plain WAV, FLAC, Ogg, MP3 and MP4.
PLAYABLE = re.compile(rb"RIFF....WAVE|fLaC|OggS|ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|....ftyp", re.DOTALL)
SAMPLE_RATE, BIT_RATE = 22050, 48_000


def browsers_play(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(PLAYABLE.match(file.read(12)))


def playable_copy(samples: Iterable[Floats]) -> bytes:
    """Samples at `SAMPLE_RATE` as MP3 at a constant bit rate, in which browsers seek exactly."""
    import av

    buffer = io.BytesIO()
    with av.open(buffer, "w", format="mp3") as container:
        stream = container.add_stream("mp3", rate=SAMPLE_RATE, layout="mono", options={"compression_level": "9"})
        stream.bit_rate = BIT_RATE
        for block in filter(len, samples):
            frame = av.AudioFrame.from_ndarray(block[None].astype(np.float32), format="flt", layout="mono")
            frame.sample_rate = SAMPLE_RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return buffer.getvalue()
