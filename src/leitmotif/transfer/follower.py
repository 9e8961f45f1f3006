"""Following a performance through the references: finding the place, keeping it, and finding it again."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.features.cqt import normalise_frames
from leitmotif.search.maps import FEATURES, RATE, tile_maps
from leitmotif.transfer.align import candidate_readings
from leitmotif.transfer.decision import convincing
from leitmotif.transfer.descriptors import Descriptors
from leitmotif.transfer.hearing import front_end
from leitmotif.transfer.likeness import CONTEXT_FRAMES, NOTES, SCALE, WIDTH, silent, vectors
from leitmotif.transfer.locate import Library
from leitmotif.transfer.rolls import PLANES, folded
from leitmotif.transfer.stretches import Stretch
from leitmotif.transfer.tracking import STEP_FRAMES, Tracker

LAG_FRAMES, REHEARD_FRAMES, PAST_FRAMES = 2, 16, 12
"""The newest frames lack their future: two are not used yet, and sixteen are heard again at each step."""
SILENT_FRAMES, MEMORY_FRAMES = 10, 128 * STEP_FRAMES
KEYS, PAUSE_STEPS = (0, 1, -1), round(2 * RATE / STEP_FRAMES)
RECENT_STEPS, DOUBTFUL, LOST, BETTER = round(5 * RATE / STEP_FRAMES), 0.42, 0.3, 0.06
"""The likeness of the last five seconds below which the place is sought anew, and below which it is given up."""
SEARCH_STEPS, CHECK_STEPS = round(1.5 * RATE / STEP_FRAMES), round(8 * RATE / STEP_FRAMES)
FIRST_SEARCH_SECONDS, PRESENT_SECONDS, ELSEWHERE_SECONDS, RUN_UP_STEPS = 4.0, 2.0, 1.5, 24


class LiveVectors:
    """The likeness network's vectors, with no wait for the music that follows."""

    def __init__(self) -> None:
        self._magnitudes: Floats = np.zeros((0, FEATURES.bins), np.float32)
        self._planes: Ints = np.zeros((CONTEXT_FRAMES, PLANES, 12), np.uint8)
        self.memory: Ints = np.zeros((0, 2, WIDTH), np.int8)
        """Up to `MEMORY_FRAMES`, the newest last."""

    def push(self, magnitudes: Floats) -> bool:
        """Takes `STEP_FRAMES` frames of the spectrum, and returns whether it is silent now."""
        self._magnitudes = np.concatenate([self._magnitudes, magnitudes])[-3 * FEATURES.level_reach - REHEARD_FRAMES :]
        features = normalise_frames(self._magnitudes, FEATURES.level_reach)[-REHEARD_FRAMES - PAST_FRAMES :]
        planes = folded(tile_maps(front_end(), (features, max(0, len(features) - REHEARD_FRAMES), len(features))))
        self._planes = np.concatenate(
            [self._planes[STEP_FRAMES : len(self._planes) + STEP_FRAMES - len(planes)], planes]
        )
        fresh = vectors(self._planes, written=False)[-len(planes) :]
        kept = self.memory[: len(self.memory) + STEP_FRAMES - len(fresh)]
        self.memory = np.concatenate([kept, fresh])[-MEMORY_FRAMES:]
        return bool(silent(self._planes[-SILENT_FRAMES:]).all())


class Follower:
    def __init__(self, library: Library) -> None:
        self._library, self._vectors = library, LiveVectors()
        self._tracker: Tracker | None = None
        self._fits: deque[tuple[float, float]] = deque(maxlen=MEMORY_FRAMES // STEP_FRAMES)
        self._steps = self._searched = 0
        self.work, self.silent, self.leaps = 0, True, 0
        """`leaps` counts the times that the place was found or changed."""

    @property
    def seconds(self) -> float | None:
        """Of the work, at the newest frame; None while the place is not known."""
        if not self._tracker or (not self.silent and self._likeness(RECENT_STEPS) < LOST):
            return None
        return (self._tracker.frame + LAG_FRAMES * self.tempo) / RATE

    @property
    def tempo(self) -> float:
        """Seconds of the work in a second; 0 in silence."""
        return self._tracker.tempo if self._tracker and not self.silent else 0.0

    @property
    def paused(self) -> bool:
        return not any(most for _, most in list(self._fits)[-PAUSE_STEPS:])

    def push(self, magnitudes: Floats) -> None:
        """Takes `STEP_FRAMES` frames of the spectrum."""
        self.silent, self._steps = self._vectors.push(magnitudes), self._steps + 1
        if self._tracker:
            fit = self._tracker.advance(next(self._blocks(1)), self.silent)
            self._fits.append((0, 0) if self.silent else fit)
            if self._tracker.frame > len(self._library.works[self.work]) or self._likeness(3 * RECENT_STEPS) < LOST:
                self._tracker = None
        sure = self._tracker and self._likeness(RECENT_STEPS) > DOUBTFUL
        due = self._steps - self._searched >= (CHECK_STEPS if sure else SEARCH_STEPS)
        if due and not self.silent and self._steps * STEP_FRAMES > FIRST_SEARCH_SECONDS * RATE:
            self._searched = self._steps
            if (stretch := self._search()) and self._is_better(stretch):
                self._take(stretch)

    def _blocks(self, count: int) -> Iterator[Floats]:
        frames = self._vectors.memory[:-LAG_FRAMES, NOTES][-count * STEP_FRAMES :] / np.float32(SCALE)
        return iter(frames[len(frames) % STEP_FRAMES :].reshape(-1, STEP_FRAMES, WIDTH))

    def _likeness(self, steps: int) -> float:
        """A second of fair likeness is counted in, so that a few notes after a pause decide nothing."""
        shared, most = np.sum([(0.5 * RATE, RATE), *list(self._fits)[-steps:]], axis=0)
        return float(shared / most)

    def _search(self) -> Stretch | None:
        """The place of the last half minute, if that reaches up to the present."""
        heard = Descriptors(self._vectors.memory)
        readings = candidate_readings(heard, self._library, rivals_too=False, keys=KEYS, tempo_ratios=(1,))
        found = (convincing(own, [self.work] * bool(self.leaps)) for own in readings)
        present = (s for stretches in found for s in stretches if s.target[-1] > len(heard) / RATE - PRESENT_SECONDS)
        return max(present, key=lambda stretch: stretch.gain * stretch.probability, default=None)

    def _is_better(self, stretch: Stretch) -> bool:
        if not self._tracker:
            return True
        elsewhere = (
            stretch.work != self.work or abs(stretch.reference[-1] - self._tracker.frame / RATE) > ELSEWHERE_SECONDS
        )
        steps = round((len(self._vectors.memory) - stretch.target[0] * RATE) / STEP_FRAMES)
        return elsewhere and stretch.likeness > self._likeness(steps) + BETTER

    def _take(self, stretch: Stretch) -> None:
        now = len(self._vectors.memory) - LAG_FRAMES
        blocks = list(self._blocks(max(1, min(RUN_UP_STEPS, int(now - stretch.target[0] * RATE) // STEP_FRAMES))))
        frame = RATE * np.interp((now - 1 - STEP_FRAMES * len(blocks)) / RATE, stretch.target, stretch.reference)
        tempo = float(np.ptp(stretch.reference) / np.ptp(stretch.target))
        self._tracker = Tracker(self._library.works[stretch.work], stretch.transposition, float(frame), tempo)
        self._fits.extend([(stretch.likeness * STEP_FRAMES, STEP_FRAMES)] * (self._fits.maxlen or 0))
        self._fits.extend([self._tracker.advance(block, silent=not block.any()) for block in blocks])
        self.work, self.leaps = stretch.work, self.leaps + 1
