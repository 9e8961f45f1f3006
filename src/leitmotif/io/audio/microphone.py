"""Sound from a microphone, through PortAudio."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError, require_extra

log = logging.getLogger(__name__)

BLOCK_SECONDS, SILENCE_SECONDS = 0.05, 5


@contextmanager
def microphone(name: str | None) -> Iterator[tuple[int, Iterator[Floats]]]:
    """Its sample rate, and mono blocks. `name` is a device's number or part of its name; None is the usual one."""
    require_extra("microphone", "listening to a microphone", "sounddevice")
    try:
        import sounddevice
    except OSError as error:
        raise LeitmotifError(f"{error}; on Debian or Ubuntu, install the package libportaudio2") from error
    # Blocks wait here while the place is being sought, which may take longer than the device's own buffer lasts.
    blocks: queue.Queue[tuple[Floats, bool]] = queue.Queue()

    def arrived(samples: Floats, count: int, time: Any, status: Any) -> None:
        blocks.put((samples[:, 0].copy(), bool(status.input_overflow)))

    device = int(name) if name and name.isdecimal() else name
    try:
        rate = round(sounddevice.query_devices(device, "input")["default_samplerate"])
        stream = sounddevice.InputStream(rate, round(BLOCK_SECONDS * rate), device, 1, "float32", callback=arrived)
    except (sounddevice.PortAudioError, ValueError) as error:
        inputs = [
            f"{n} ({own['name']})" for n, own in enumerate(sounddevice.query_devices()) if own["max_input_channels"]
        ]
        choices = f"choose from {', '.join(inputs)}" if inputs else "this computer shows no sound input"
        raise LeitmotifError(f"the microphone cannot be opened ({error}); {choices}") from error
    with stream:
        yield rate, _taken(blocks)


def _taken(blocks: queue.Queue[tuple[Floats, bool]]) -> Iterator[Floats]:
    while True:
        try:
            samples, overflowed = blocks.get(timeout=SILENCE_SECONDS)
        except queue.Empty as error:
            raise LeitmotifError("the microphone has stopped sending; was it unplugged?") from error
        if overflowed:
            log.warning("the computer fell behind, and some of the microphone's sound was lost")
        yield samples
