"""Decoding audio in blocks, so that a recording of any length fits in memory."""

import logging
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.io.audio.containers import BLOCK_FRAMES, MAX_HOURS, RatedBlock, decode_container, warn_truncated
from leitmotif.io.audio.headers import has_unfinished_header
from leitmotif.io.endings import is_audio, is_label_file, is_score, is_second_choice
from leitmotif.io.files import atomic_file, name_passed_over, visible_files, without_namesakes

log = logging.getLogger(__name__)

PCM_SIGNATURES = (b"RIFF", b"RF64", b"FORM")
SAMPLE_RATES = range(1000, 768_001)
CANCELLED_ENERGY = 0.005
MAX_CHANNELS = 64


@dataclass(frozen=True, eq=False)
class Samples:
    """Sound in memory, as channels by samples."""

    channels: Floats
    rate: int

    def __str__(self) -> str:
        return "the given samples"


Sound = Path | Samples
Audio = str | os.PathLike[str] | NDArray[Any]
"""As the public functions take it."""


def as_sound(audio: Audio, sample_rate: float | None) -> Sound:
    """An array has its channels along its shorter axis. Whole numbers are scaled from their type's range."""
    if isinstance(audio, str | os.PathLike):
        return Path(audio)
    samples = np.asarray(audio)
    require(samples.ndim in (1, 2) and samples.dtype.kind in "fiu", "audio must be a path, or an array of samples")
    require(sample_rate in SAMPLE_RATES, "an array of samples needs sample_rate=, from 1000 to 768000 Hz")
    if samples.dtype.kind != "f":
        half = (int(np.iinfo(samples.dtype).max) - int(np.iinfo(samples.dtype).min) + 1) / 2
        samples = samples / half - (samples.dtype.kind == "u")
    channels = np.atleast_2d(samples.T if samples.ndim == 2 and 0 < samples.shape[1] < len(samples) else samples)
    return Samples(channels, int(sample_rate or 0))


def audio_files(given: Path, yields: Callable[[Path], bool] = is_second_choice) -> list[Path]:
    """A file itself, or the audio files below a folder."""
    found = audio_below(given, yields) if given.is_dir() else [given]
    if not found:
        raise file_error(given, "no audio files in this folder")
    return found


def audio_below(folder: Path, yields: Callable[[Path], bool] = is_second_choice) -> list[Path]:
    """What else could be sound is named, and so is a file that `yields` to another of its name."""
    files = visible_files(folder)
    strangers = (path for path in files if not (is_audio(path) or is_label_file(path) or is_score(path)))
    name_passed_over(folder, strangers, "not audio or labels by their endings")
    return without_namesakes(folder, list(filter(is_audio, files)), yields, lambda path: path.with_suffix(""))


def stream_audio(path: Sound, sample_rate: int) -> Iterator[Floats]:
    """Mono float32 blocks. The format is told from the content, and the length from what decodes."""
    for rate, blocks in groupby(mono_blocks(path, _decode(path)), key=lambda block: block[1]):
        yield from resample((samples for samples, _ in blocks), rate, sample_rate)


def stream_stereo(path: Path, sample_rate: int) -> Iterator[Floats]:
    """Blocks of (samples, 2), for listening. Any other number of channels is mixed down."""
    for rate, blocks in groupby(_decode(path), key=lambda block: block[1]):
        stream = soxr.ResampleStream(rate, sample_rate, 2, dtype="float32")
        for channels, _ in blocks:
            pair = channels if len(channels) == 2 else np.tile(channels.mean(axis=0), (2, 1))
            yield stream.resample_chunk(np.ascontiguousarray(np.nan_to_num(pair.T).clip(-1, 1), dtype=np.float32))
        yield stream.resample_chunk(np.zeros((0, 2), np.float32), last=True)


def read_audio(path: Sound, sample_rate: int, seconds: float | None = None) -> Floats:
    """All of it, or its first `seconds`."""
    blocks, wanted = [np.zeros(0, np.float32)], None if seconds is None else round(seconds * sample_rate)
    for block in stream_audio(path, sample_rate):
        blocks.append(block)
        if wanted and sum(map(len, blocks)) >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def audio_seconds(path: Path) -> float:
    return sum(channels.shape[1] / rate for channels, rate in _decode(path))


def write_audio(path: Path, samples: Floats, sample_rate: int) -> None:
    with atomic_file(path) as file:
        soundfile.write(file, samples, sample_rate, format=path.suffix[1:].upper(), subtype="PCM_16")


def resample(blocks: Iterable[Floats], rate: float, target: float) -> Iterator[Floats]:
    if rate == target:
        yield from blocks
        return
    stream = soxr.ResampleStream(rate, target, 1, dtype="float32")
    for block in blocks:
        yield stream.resample_chunk(np.ascontiguousarray(block, dtype=np.float32))
    yield stream.resample_chunk(np.zeros(0, np.float32), last=True)


def mono_blocks(path: Sound, blocks: Iterable[RatedBlock], max_hours: float = MAX_HOURS) -> Iterator[RatedBlock]:
    seconds, warned_invalid, warned_phase = 0.0, False, False
    for channels, rate in blocks:
        if rate not in SAMPLE_RATES:
            raise file_error(path, f"its sample rate of {rate} Hz is outside 1 to 768 kHz")
        _check_size(path, len(channels), seconds, max_hours)
        if not np.isfinite(channels).all():
            if not warned_invalid:
                at = seconds + np.isfinite(channels).all(axis=0).argmin() / rate
                log.warning("%s: NaN or infinite samples, first at %.2f s, were replaced by silence", path, at)
            channels, warned_invalid = np.nan_to_num(channels, nan=0.0, posinf=0.0, neginf=0.0), True
        mono = channels[0]
        if len(channels) > 1:
            mono = np.full(len(channels), 1 / len(channels), np.float32) @ channels
            if mono @ mono < CANCELLED_ENERGY * float(np.square(np.linalg.norm(channels))) / len(channels) ** 2:
                if not warned_phase:
                    log.warning("%s: the channels cancel (opposite phase) at %.0f s; using the loudest", path, seconds)
                mono, warned_phase = channels[np.square(channels).sum(axis=1).argmax()], True
        # Silence that is stored as a small constant, as in A-law, would be scaled up into a sound.
        if len(mono) > 1000 and 0 < abs(mono[0]) < 0.01 and mono[0] == mono[-1] and (mono == mono[0]).all():
            mono = np.zeros_like(mono)
        seconds += len(mono) / rate
        yield mono, rate


def _check_size(path: Sound, channels: int, seconds: float, max_hours: float = MAX_HOURS) -> None:
    if channels > MAX_CHANNELS:
        raise file_error(path, f"has {channels} channels; the limit is {MAX_CHANNELS}")
    if seconds > 3600 * max_hours:
        raise file_error(path, f"lasts longer than the limit of {max_hours} hours; split it")


def _decode(path: Sound) -> Iterator[RatedBlock]:
    if isinstance(path, Samples):
        for first in range(0, path.channels.shape[1], BLOCK_FRAMES):
            yield path.channels[:, first : first + BLOCK_FRAMES].astype(np.float32), path.rate
        return
    if path.is_dir():
        raise file_error(path, "is a folder, not an audio file")
    try:
        with path.open("rb", buffering=0) as file:
            signature = file.read(4)
            if not signature:
                raise file_error(path, "the file is empty")
            file.seek(0)
            unfinished = signature in (*PCM_SIGNATURES, b"riff") and has_unfinished_header(file)
            if unfinished:
                log.warning("%s: its header was never finished; the audio is read to the end of the file", path)
            sound = _open_pcm(file) if signature in PCM_SIGNATURES and not unfinished else None
            yield from decode_container(path, file, unfinished) if sound is None else _decode_pcm(path, sound)
    except OSError as error:
        raise file_error(path, error.strerror or str(error)) from error


def _open_pcm(file: Any) -> Any:
    try:
        return soundfile.SoundFile(os.dup(file.fileno()))  # it closes what it is given, even on failure
    except soundfile.SoundFileError:
        file.seek(0)
        return None


def _decode_pcm(path: Path, sound: Any) -> Iterator[RatedBlock]:
    with sound:
        _check_size(path, sound.channels, sound.frames / sound.samplerate)
        frames = 0
        while len(block := sound.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
            frames += len(block)
            yield block.T, sound.samplerate
        # libsndfile mends a wrong length and says so only in its log.
        sizes = re.search(r"(?:data|SSND|Riff size) *: (\d+) \(should be (\d+)\)", sound.extra_info)
        if sizes and int(sizes[2]) < int(sizes[1]) != 0xFFFFFFFF:
            warn_truncated(path, frames / sound.samplerate)
