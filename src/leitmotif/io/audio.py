"""Decoding audio in blocks, so that a recording of any length fits in memory."""

import logging
import math
import os
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import file_error, require
from leitmotif.io.files import atomic_file, visible_files

log = logging.getLogger(__name__)

AUDIO_EXTENSIONS = (
    "aac aif aifc aiff ape au caf flac m4a m4b m4v mka mkv mov mp2 mp3 mp4 oga ogg opus rf64 w64 wav webm wma wv"
)
# Playlist formats are left out: they would make the decoder open other files or addresses.
CONTAINERS = "aac,aiff,ape,asf,au,avi,caf,flac,matroska,mov,mp3,mpeg,ogg,w64,wav,wv"
PCM_SIGNATURES = (b"RIFF", b"RF64", b"FORM")
BLOCK_FRAMES = 1 << 17
SAMPLE_RATES = range(1000, 768_001)
CANCELLED_ENERGY = 0.005
SHORTFALL_SECONDS = 0.5
MAX_CHANNELS, MAX_HOURS = 64, 48
RAW_ENCODINGS = {"s16le": ("<i2", 1 << 15), "s32le": ("<i4", 1 << 31), "f32le": ("<f4", 1)}

RatedBlock = tuple[Floats, int]


def is_audio(path: Path) -> bool:
    return path.suffix[1:].lower() in AUDIO_EXTENSIONS.split()


def audio_files(given: Path) -> list[Path]:
    """A file itself, or the audio files below a folder."""
    found = [path for path in visible_files(given) if is_audio(path)] if given.is_dir() else [given]
    if not found:
        raise file_error(given, "no audio files in this folder")
    return found


def stream_audio(path: Path, sample_rate: int) -> Iterator[Floats]:
    """Mono float32 blocks. The format is told from the content, and the length from what decodes."""
    for rate, blocks in groupby(_mono(path, _decode(path)), key=lambda block: block[1]):
        yield from resample((samples for samples, _ in blocks), rate, sample_rate)


def read_audio(path: Path, sample_rate: int, seconds: float | None = None) -> Floats:
    """All of it, or its first `seconds`."""
    blocks, wanted = [np.zeros(0, np.float32)], None if seconds is None else round(seconds * sample_rate)
    for block in stream_audio(path, sample_rate):
        blocks.append(block)
        if wanted and sum(map(len, blocks)) >= wanted:
            break
    return np.concatenate(blocks)[:wanted]


def stream_raw(source: Any, encoding: str, channels: int, sample_rate: int) -> Iterator[Floats]:
    """Mono blocks from a pipe of interleaved samples, as soon as they arrive."""
    require(channels <= MAX_CHANNELS, f"the limit is {MAX_CHANNELS} channels")
    dtype, full_scale = RAW_ENCODINGS[encoding]

    def blocks() -> Iterator[RatedBlock]:
        size, pending = channels * np.dtype(dtype).itemsize, b""
        while content := source.read1(1 << 16):
            pending += content
            whole, pending = pending[: len(pending) // size * size], pending[len(pending) // size * size :]
            yield np.frombuffer(whole, dtype).astype(np.float32).reshape(-1, channels).T / full_scale, sample_rate

    return (samples for samples, _ in _mono(Path("standard input"), blocks(), math.inf))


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


def _mono(path: Path, blocks: Iterable[RatedBlock], max_hours: float = MAX_HOURS) -> Iterator[RatedBlock]:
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
            if mono @ mono < CANCELLED_ENERGY * float(np.square(channels).sum()) / len(channels) ** 2:
                if not warned_phase:
                    log.warning("%s: the channels cancel (opposite phase) at %.0f s; using the loudest", path, seconds)
                mono, warned_phase = channels[np.square(channels).sum(axis=1).argmax()], True
        seconds += len(mono) / rate
        yield mono, rate


def _check_size(path: Path, channels: int, seconds: float, max_hours: float = MAX_HOURS) -> None:
    if channels > MAX_CHANNELS:
        raise file_error(path, f"has {channels} channels; the limit is {MAX_CHANNELS}")
    if seconds > 3600 * max_hours:
        raise file_error(path, f"lasts longer than the limit of {max_hours} hours; split it")


def _decode(path: Path) -> Iterator[RatedBlock]:
    if path.is_dir():
        raise file_error(path, "is a folder, not an audio file")
    try:
        with path.open("rb", buffering=0) as file:
            signature = file.read(4)
            if not signature:
                raise file_error(path, "the file is empty")
            file.seek(0)
            sound = _open_pcm(file) if signature in PCM_SIGNATURES else None
            yield from _decode_compressed(path, file) if sound is None else _decode_pcm(path, sound)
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
            _warn_truncated(path, frames / sound.samplerate)


def _decode_compressed(path: Path, file: Any) -> Iterator[RatedBlock]:
    import av

    try:
        container = av.open(file, "r", container_options={"format_whitelist": CONTAINERS}, metadata_errors="ignore")
    except (av.FFmpegError, OSError) as error:
        raise file_error(path, "not a readable audio file") from error
    with container:
        if not container.streams.audio:
            raise file_error(path, "the file has no audio track")
        stream = container.streams.audio[0]
        seconds = 0.0
        damage: list[float] = []

        def frames() -> Iterator[Any]:
            nonlocal seconds
            try:
                for packet in container.demux(stream):
                    try:
                        decoded = stream.decode(packet)
                    except av.FFmpegError:
                        damage.append(seconds)
                        continue
                    for frame in decoded:
                        seconds += frame.samples / frame.sample_rate
                        yield frame
            except (av.FFmpegError, OSError):
                damage.append(seconds)

        for (rate, *_), alike in groupby(frames(), key=lambda f: (f.sample_rate, f.layout.name, f.format.name)):
            to_float = av.AudioResampler(format="flt", frame_size=BLOCK_FRAMES)
            for frame in _followed_by_none(alike):
                for block in to_float.resample(frame):
                    yield np.asarray(block.to_ndarray(), np.float32).reshape(block.samples, -1).T, rate
        if damage and not seconds:
            raise file_error(path, "none of its audio decodes")
        if _ends_early(path, container, seconds):
            _warn_truncated(path, seconds)
        elif damage:
            log.warning("%s: damaged audio at %.2f s was skipped; later times may be early", path, damage[0])


def _followed_by_none(frames: Iterable[Any]) -> Iterator[Any]:
    yield from frames
    yield None


def _ends_early(path: Path, container: Any, seconds: float) -> bool:
    with path.open("rb") as file:
        if container.format.name == "ogg":
            # Ogg states no length, but flags its last page.
            file.seek(max(0, path.stat().st_size - (1 << 16)))
            tail = file.read()
            page = tail[max(tail.rfind(b"OggS\0"), 0) :]
            return len(page) < 27 or not page[5] & 4
        if container.format.name in ("mp3", "aac") and not re.search(b"Xing|Info|VBRI", file.read(1 << 20)):
            return False  # The stated length is then a guess from the bit rate.
    stream = container.streams.audio[0]
    stated = float(stream.duration * stream.time_base) if stream.duration else (container.duration or 0) / 1e6
    return seconds < stated - SHORTFALL_SECONDS


def _warn_truncated(path: Path, seconds: float) -> None:
    log.warning("%s: the audio ends at %.2f s, before its stated end (truncated?); using what decodes", path, seconds)
