"""Pitch from audio."""

import logging
from pathlib import Path

import librosa
import numpy as np
from swift_f0 import SwiftF0

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import LeitmotifError, require_extra, unknown
from leitmotif.core.pitch import PitchTrack
from leitmotif.features.room import without_room
from leitmotif.features.whistle import high_pitches
from leitmotif.io.audio.decoding import Sound, read_audio, resample
from leitmotif.io.endings import is_audio

log = logging.getLogger(__name__)

TRACKERS = {"swift": 16000, "pyin": 22050, "melodia": 44100}
"""With the sample rate that each expects."""
STEM_MARKS = (".vocals", ".vocal", "_vocals", ".multitrack-vocal")
RANGES_HZ = {"swift": (46.875, 2093.75), "pyin": (65.0, 1100.0)}
SURE_RANGE = 0.95
"""Within a semitone of its limits, a tracker may be stuck at them."""
STUCK_SECONDS, LEAST_VOICED = 0.15, 0.4
VOICED_CONFIDENCE = 0.5
SEPARATION_MODEL = "htdemucs"


def track_pitch(path: Sound, tracker: str = "swift", separate: bool = False) -> PitchTrack:
    """SwiftF0 and pYIN are for a solo voice, and Melodia for a mixture. A vocal stem beside the file is preferred."""
    if tracker not in TRACKERS:
        raise unknown("pitch tracker", tracker, TRACKERS)
    rate = TRACKERS[tracker]
    if stem := vocal_stem(path) if isinstance(path, Path) else None:
        log.info("Using the vocal stem %s", stem)
    samples = separated_vocals(path, rate) if separate and not stem else read_audio(stem or path, rate)
    if len(samples) < rate // 5 or not samples.any():
        return PitchTrack(np.zeros(1 + 100 * len(samples) // rate), 100)
    if tracker == "melodia":
        return _melodia(samples, rate)
    samples = without_room(samples, rate)
    track = {"swift": _swift, "pyin": _pyin}[tracker](samples, rate)
    times, (lowest, highest) = np.arange(len(track.hertz)) / track.rate, RANGES_HZ[tracker]
    whistled = high_pitches(samples, rate, times, SURE_RANGE * highest)
    sounding = samples[np.rint(times * rate).astype(int).clip(0, len(samples) - 1)] != 0
    hertz = np.where(whistled > 0, whistled, track.hertz) * sounding
    stuck = (hertz[hertz > 0] < lowest / SURE_RANGE).sum() > STUCK_SECONDS * track.rate
    if stuck or (hertz > 0).sum() < LEAST_VOICED * sounding.sum():
        limits = f"{tracker} hears one voice in the range from {lowest:.0f} to {highest:.0f} Hz, and a whistle to 7 kHz"
        log.warning("%s: notes may be missing or wrong; %s", path, limits)
    return PitchTrack(hertz, track.rate)


def vocal_stem(path: Path) -> Path | None:
    """`x.vocals.wav` for `x.mp3`, or Saraga's `x.multitrack-vocal.mp3` for `x.mp3.mp3`."""
    names = {base + mark for base in (path.stem, path.stem.removesuffix(path.suffix)) for mark in STEM_MARKS}
    siblings = sorted(path.parent.iterdir()) if path.exists() else []
    return next((other for other in siblings if other.stem in names and is_audio(other) and other != path), None)


def separated_vocals(path: Sound, rate: int) -> Floats:
    """Demucs fetches its weights on first use."""
    require_extra("separation", "source separation", "demucs")
    import torch
    from demucs.api import Separator

    try:
        separator = Separator(model=SEPARATION_MODEL, shifts=0)  # its shifts are random
    except Exception as error:  # the hub's client raises many kinds
        raise LeitmotifError(f"cannot load the separation model {SEPARATION_MODEL}: {error}") from error
    mixture = torch.from_numpy(read_audio(path, separator.samplerate)).repeat(separator.audio_channels, 1)
    vocals = separator.separate_tensor(mixture)[1]["vocals"].mean(dim=0).cpu().numpy()
    return np.concatenate(list(resample([vocals], separator.samplerate, rate)))


def _swift(samples: Floats, rate: int) -> PitchTrack:
    result = SwiftF0().detect(samples, rate)
    return PitchTrack.from_samples(result.timestamps, result.pitch_hz * (result.confidence >= VOICED_CONFIDENCE))


def _pyin(samples: Floats, rate: int) -> PitchTrack:
    lowest, highest = RANGES_HZ["pyin"]
    hertz = librosa.pyin(samples, fmin=lowest, fmax=highest, sr=rate, frame_length=1024, hop_length=256)[0]
    return PitchTrack(np.nan_to_num(hertz), rate / 256)


def _melodia(samples: Floats, rate: int) -> PitchTrack:
    require_extra("melodia", "Melodia", "essentia")
    import essentia

    essentia.log.infoActive = False
    from essentia import standard

    hertz, _ = standard.PredominantPitchMelodia(frameSize=2048, hopSize=128)(standard.EqualLoudness()(samples))
    return PitchTrack(hertz, rate / 128)
