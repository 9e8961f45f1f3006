"""Audio that a browser can play."""

import io
import re
from pathlib import Path

from leitmotif.io.audio import stream_audio

# Plain WAV, FLAC, Ogg, MP3 and MP4.
PLAYABLE = re.compile(rb"RIFF....WAVE|fLaC|OggS|ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|....ftyp", re.DOTALL)
SAMPLE_RATE, BIT_RATE = 22050, 48_000


def browsers_play(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(PLAYABLE.match(file.read(12)))


def playable_copy(path: Path) -> bytes:
    """Mono MP3 at a constant bit rate, in which browsers seek exactly."""
    import av

    buffer = io.BytesIO()
    with av.open(buffer, "w", format="mp3") as container:
        stream = container.add_stream("mp3", rate=SAMPLE_RATE, layout="mono")
        stream.bit_rate = BIT_RATE
        for block in filter(len, stream_audio(path, SAMPLE_RATE)):
            frame = av.AudioFrame.from_ndarray(block[None].copy(), format="flt", layout="mono")
            frame.sample_rate = SAMPLE_RATE
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return buffer.getvalue()
