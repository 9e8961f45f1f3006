"""The inner loops of the note search. `maps` is a stretch of `leitmotif.inference.salience` output."""

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.kernels import compiled

BINS = 84
# Onset strengths and costs are on the maps' scale of 0 to 255.
PEAK, ANCHOR = 81, 125
"""The weakest onset that counts as a note, and the weakest from which a match is sought."""
EXPECTED_ONSET, GIVE_UP = 120, -50
OFF_PITCH_COST, OFF_TIME_COST, OFF_TEMPO_COST, FORBIDDEN = 76, 64, 30, 400
TIMING_SHARE = 0.2
BACKGROUND_FRAMES, BACKGROUND_BINS = 32, 4
NEAR_SEMITONES = 4
CUES = ("onset", "weakest", "held", "share", "share_above", "crowded", "covered", "uneven", "chroma")


@compiled
def onset_peaks(maps: Ints) -> Ints:
    """Rows of (frame, bin, strength), in time order."""
    peaks = np.empty(((len(maps) + 1) * BINS // 2, 3), np.int32)
    count = 0
    for frame in range(len(maps) - 1):
        row, before, after = maps[frame], maps[frame - 1], maps[frame + 1]
        for pitch in range(BINS):
            if row[pitch] >= PEAK and (row[pitch] > before[pitch] or not frame) and row[pitch] >= after[pitch]:
                peaks[count, 0], peaks[count, 1], peaks[count, 2] = frame, pitch, row[pitch]
                count += 1
    return peaks[:count]


def timing_costs(gaps: Floats, stretches: Floats) -> tuple[Ints, Ints]:
    """For each tempo and each gap between notes: the (first, end) delays that are tried, and what each costs."""
    due = np.outer(stretches, gaps)
    width = 1 + TIMING_SHARE * due
    windows = np.stack([np.maximum(1, np.ceil(due - width)), np.floor(due + width) + 1], axis=2).astype(np.int64)
    delays = windows[..., :1] + np.arange(np.diff(windows).max())
    return windows, (OFF_TIME_COST * ((delays - due[..., None]) / width[..., None]) ** 2).astype(np.int64)


@compiled
def follow(maps: Ints, anchors: Ints, steps: Ints, tempo_costs: Ints, windows: Ints, costs: Ints) -> tuple[Ints, Ints]:
    """From each anchor, at each tempo, steps to the strongest onset near where the theme's next note should be.

    `steps` are the notes' semitones above the first. A note may be a semitone off if the outline is kept.
    Returns each anchor's best evidence, and its (frames, bins) by note.
    """
    notes, flat, row = len(steps), maps.reshape(-1), 2 * BINS
    evidence = np.zeros(len(anchors), np.int64)
    paths = np.empty((len(anchors), 2, notes), np.int32)
    frames, pitches = np.empty(notes, np.int32), np.empty(notes, np.int32)
    lowest, highest = 1 - steps.min(), BINS - 2 - steps.max()
    for anchor in range(len(anchors)):
        frames[0], pitches[0] = anchors[anchor, 0], anchors[anchor, 1]
        if not lowest <= pitches[0] <= highest:
            continue
        for tempo in range(len(tempo_costs)):
            total = anchors[anchor, 2] - EXPECTED_ONSET - tempo_costs[tempo]
            for note in range(1, notes):
                first, end = (
                    frames[note - 1] + windows[tempo, note - 1, 0],
                    frames[note - 1] + windows[tempo, note - 1, 1],
                )
                if total < GIVE_UP or end > len(maps):
                    total = 0
                    break
                written, direction = pitches[0] + steps[note], np.sign(steps[note] - steps[note - 1])
                moved = written - pitches[note - 1]
                flatter = OFF_PITCH_COST if np.sign(moved - 1) == direction else FORBIDDEN
                exact = 0 if np.sign(moved) == direction else FORBIDDEN
                sharper = OFF_PITCH_COST if np.sign(moved + 1) == direction else FORBIDDEN
                # Value, delay and pitch share one integer, so that the best is found with no branch.
                best = (-FORBIDDEN << 16) + 1
                for delay in range(end - first):
                    at = np.uint64((first + delay) * row + written)
                    here = max(((flat[at] - exact) << 16) + 1, (flat[at - np.uint64(1)] - flatter) << 16)
                    here = max(here, ((flat[at + np.uint64(1)] - sharper) << 16) + 2)
                    best = max(best, here - (costs[tempo, note - 1, delay] << 16) + (delay << 2))
                frames[note], pitches[note] = first + ((best & 0xFFFF) >> 2), written + (best & 3) - 1
                total += (best >> 16) - EXPECTED_ONSET
            if total > evidence[anchor]:
                evidence[anchor] = total
                for note in range(notes):
                    paths[anchor, 0, note], paths[anchor, 1, note] = frames[note], pitches[note]
    return evidence, paths


@compiled
def measure(maps: Ints, peaks: Ints, paths: Ints, gaps: Floats, lengths: Floats, steps: Ints) -> tuple[Floats, Ints]:
    """`CUES` for each path, and the frame at which it ends."""
    cues, finishes = np.zeros((len(paths), len(CUES)), np.float32), np.empty(len(paths), np.int32)
    notes, times = len(steps), peaks[:, 0].copy()
    ends, chroma = np.empty(notes, np.int32), np.empty(12, np.float32)
    for index in range(len(paths)):
        frames, pitches = paths[index, 0], paths[index, 1]
        stretch = (frames[-1] - frames[0]) / gaps.sum()
        onset, weakest, mass, held, uneven, fit = 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
        for note in range(notes):
            ends[note] = min(frames[note] + max(1, round(lengths[note] * stretch)), len(maps))
            strength = maps[frames[note], pitches[note]] / 255
            onset, weakest, mass = onset + strength, min(weakest, strength), mass + strength**2
            held += _held(maps, frames[note], ends[note], pitches[note])
            pitch_class = (pitches[0] + steps[note]) % 12
            fit += _chroma_fit(maps, frames[note], ends[note], pitch_class, chroma) * (ends[note] - frames[note])
            if note:
                uneven += np.log((frames[note] - frames[note - 1] + 1) / (gaps[note - 1] * stretch + 1)) ** 2
        around, above, crowded, covered = _other_notes(peaks, times, frames, pitches, ends[-1])
        row, finishes[index] = cues[index], ends[-1]
        row[0], row[1], row[2] = onset / notes, weakest, held / notes
        row[3], row[4] = min(mass / (around + 0.1), 1), min(mass / (around + above + 0.1), 1)
        row[5], row[6] = crowded / notes, covered / notes
        row[7], row[8] = np.sqrt(uneven / (notes - 1)), fit / (ends - frames).sum()
    return cues, finishes


@compiled
def _held(maps: Ints, first: int, end: int, pitch: int) -> float:
    """The log of how much more the note sounds than its pitch and its neighbours do around that time."""
    sounding, own, neighbours, count = 0.0, 0.0, 0.0, 0
    for frame in range(first, end):
        sounding += float(maps[frame, BINS + pitch]) ** 2
    low, high = max(0, pitch - BACKGROUND_BINS), min(BINS, pitch + BACKGROUND_BINS + 1)
    for frame in range(max(0, first - BACKGROUND_FRAMES), min(len(maps), first + BACKGROUND_FRAMES), 5):
        own, count = own + float(maps[frame, BINS + pitch]) ** 2, count + 1
        for other in range(low, high):
            neighbours += float(maps[frame, BINS + other]) ** 2
    background = (0.6 * own + 0.4 * neighbours / (high - low)) / count
    return float(np.log((sounding / (end - first) / 255**2 + 0.05) / (background / 255**2 + 0.05)))


@compiled
def _chroma_fit(maps: Ints, first: int, end: int, pitch_class: int, chroma: Floats) -> float:
    """How far the written pitch class stands out in any octave, which survives a recording with no bass."""
    fit, count, step = 0.0, 0, (end - first + 2) // 3
    for frame in range(first + step // 2, end, step):
        chroma[:] = 0
        for octave in range(BINS, 2 * BINS, 12):
            for pitch in range(12):
                chroma[pitch] += np.float32(maps[frame, octave + pitch]) * np.float32(maps[frame, octave + pitch])
        total, energy = 0.0, 0.0
        for value in chroma:
            total, energy = total + value, energy + value * value
        fit += (chroma[pitch_class] - total / 12) / (np.sqrt(energy) + 0.05 * 255**2)
        count += 1
    return fit / count


@compiled
def _other_notes(peaks: Ints, times: Ints, frames: Ints, pitches: Ints, end: int) -> tuple[float, float, float, float]:
    """All onsets in the match's register and above it; and those between its notes, close by and above.

    Onsets below are accompaniment, and are never held against a match.
    """
    low, high = pitches.min() - 2, pitches.max() + 2
    around, above, note = 0.0, 0.0, 0
    crowded, covered = np.zeros(len(frames)), np.zeros(len(frames))
    for peak in range(np.searchsorted(times, frames[0] - 1), np.searchsorted(times, max(end - 1, frames[-1] + 2))):
        frame, pitch, strength = peaks[peak, 0], peaks[peak, 1], (peaks[peak, 2] / 255) ** 2
        around += strength * (low <= pitch <= high)
        above += strength * (pitch > high)
        while note + 1 < len(frames) and frame >= frames[note + 1] - 1:
            note += 1
        if frame > frames[note] + 1:
            crowded[note] += strength * (abs(pitch - pitches[note]) <= NEAR_SEMITONES)
            covered[note] += strength * (pitch - pitches[note] > NEAR_SEMITONES)
    return around, above, np.minimum(crowded, 1.5).sum(), np.minimum(covered, 1.5).sum()


@compiled
def apart(starts: Ints, ends: Ints, order: Ints, max_overlap: float, most: int) -> Ints:
    """Going through `order`, the first `most` stretches that overlap no earlier one by more than that share."""
    kept, count = np.empty(most, np.int64), 0
    for index in order:
        for other in kept[:count]:
            shared = min(ends[index], ends[other]) - max(starts[index], starts[other])
            if shared > max_overlap * min(ends[index] - starts[index], ends[other] - starts[other]):
                break
        else:
            kept[count] = index
            count += 1
            if count == most:
                break
    return kept[:count]
