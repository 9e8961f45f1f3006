"""Following a performance through the references: finding the place, keeping it, and finding it again."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.features.cqt import normalise_frames
from leitmotif.transfer.align import candidate_readings
from leitmotif.transfer.decision import accepted
from leitmotif.transfer.embeddings import Embeddings
from leitmotif.transfer.encoder import CONTEXT_FRAMES, NOTES, SCALE, WIDTH, silent, vectors
from leitmotif.transfer.hearing import quick_front_end
from leitmotif.transfer.retrieval import Library
from leitmotif.transfer.rolls import PLANES, folded
from leitmotif.transfer.segments import Segment
from leitmotif.transfer.settings import FOLLOWING
from leitmotif.transfer.tracking import STEP_FRAMES, Tracker

LAG_FRAMES, REHEARD_FRAMES, PAST_FRAMES = 2, 16, 12
"""The newest frames lack their future: two are not used yet, and sixteen are heard again at each step."""
SILENT_FRAMES, MEMORY_FRAMES = 10, 128 * STEP_FRAMES
KEYS, PAUSE_SECONDS = (0, 1, -1), 2


def _steps(seconds: float) -> int:
    return round(seconds * RATE / STEP_FRAMES)


class LiveVectors:
    """The encoder's vectors, with no wait for the music that follows."""

    def __init__(self) -> None:
        self._front_end = quick_front_end()
        self._magnitudes: Floats = np.zeros((0, self._front_end.spectrum.bins), np.float32)
        self._planes: Ints = np.zeros((CONTEXT_FRAMES, PLANES, 12), np.uint8)
        self.memory: Ints = np.zeros((0, 2, WIDTH), np.int8)
        """Up to `MEMORY_FRAMES`, the newest last."""

    def push(self, magnitudes: Floats) -> bool:
        """Takes `STEP_FRAMES` frames of the spectrum, and returns whether it is silent now."""
        reach = self._front_end.spectrum.level_reach
        self._magnitudes = np.concatenate([self._magnitudes, magnitudes])[-3 * reach - REHEARD_FRAMES :]
        features = normalise_frames(self._magnitudes, reach)[-REHEARD_FRAMES - PAST_FRAMES :]
        planes = folded(self._front_end.tile(features, max(0, len(features) - REHEARD_FRAMES), len(features)))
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
        if not self._tracker or (not self.silent and self._recent_similarity() < FOLLOWING.lost):
            return None
        return (self._tracker.frame + LAG_FRAMES * self.tempo) / RATE

    @property
    def tempo(self) -> float:
        """Seconds of the work in a second; 0 in silence."""
        return self._tracker.tempo if self._tracker and not self.silent else 0.0

    @property
    def paused(self) -> bool:
        return not any(most for _, most in list(self._fits)[-_steps(PAUSE_SECONDS) :])

    def push(self, magnitudes: Floats) -> None:
        """Takes `STEP_FRAMES` frames of the spectrum."""
        self.silent, self._steps = self._vectors.push(magnitudes), self._steps + 1
        if self._tracker:
            fit = self._tracker.advance(next(self._blocks(1)), self.silent)
            self._fits.append((0, 0) if self.silent else fit)
            ended = self._tracker.frame > len(self._library.works[self.work])
            if ended or self._recent_similarity(times=3) < FOLLOWING.lost:
                self._tracker = None
        sure = self._tracker and self._recent_similarity() > FOLLOWING.doubtful
        due = self._steps - self._searched >= _steps(FOLLOWING.check_seconds if sure else FOLLOWING.search_seconds)
        if due and not self.silent and self._steps * STEP_FRAMES > FOLLOWING.first_search_seconds * RATE:
            self._searched = self._steps
            if (segment := self._search()) and self._is_better(segment):
                self._take(segment)

    def _blocks(self, count: int) -> Iterator[Floats]:
        frames = self._vectors.memory[:-LAG_FRAMES, NOTES][-count * STEP_FRAMES :] / np.float32(SCALE)
        return iter(frames[len(frames) % STEP_FRAMES :].reshape(-1, STEP_FRAMES, WIDTH))

    def _recent_similarity(self, times: int = 1) -> float:
        return self._similarity(times * _steps(FOLLOWING.recent_seconds))

    def _similarity(self, steps: int) -> float:
        """A second of fair similarity is counted in, so that a few notes after a pause decide nothing."""
        shared, most = np.sum([(0.5 * RATE, RATE), *list(self._fits)[-steps:]], axis=0)
        return float(shared / most)

    def _search(self) -> Segment | None:
        """The place of the last half minute, if that reaches up to the present."""
        heard = Embeddings(self._vectors.memory)
        readings = candidate_readings(heard, self._library, rivals_too=False, keys=KEYS, tempo_ratios=(1,))
        found = (accepted(own, [self.work] * bool(self.leaps)) for own in readings)
        present = (
            s for segments in found for s in segments if s.target[-1] > len(heard) / RATE - FOLLOWING.present_seconds
        )
        return max(present, key=lambda segment: segment.gain * segment.probability, default=None)

    def _is_better(self, segment: Segment) -> bool:
        if not self._tracker:
            return True
        elsewhere = (
            segment.work != self.work
            or abs(segment.reference[-1] - self._tracker.frame / RATE) > FOLLOWING.elsewhere_seconds
        )
        steps = round((len(self._vectors.memory) - segment.target[0] * RATE) / STEP_FRAMES)
        return elsewhere and segment.mean_similarity > self._similarity(steps) + FOLLOWING.better

    def _take(self, segment: Segment) -> None:
        now = len(self._vectors.memory) - LAG_FRAMES
        blocks = list(
            self._blocks(max(1, min(FOLLOWING.run_up_steps, int(now - segment.target[0] * RATE) // STEP_FRAMES)))
        )
        frame = RATE * np.interp((now - 1 - STEP_FRAMES * len(blocks)) / RATE, segment.target, segment.reference)
        tempo = float(np.ptp(segment.reference) / np.ptp(segment.target))
        self._tracker = Tracker(self._library.works[segment.work], segment.transposition, float(frame), tempo)
        self._fits.extend([(segment.mean_similarity * STEP_FRAMES, STEP_FRAMES)] * (self._fits.maxlen or 0))
        self._fits.extend([self._tracker.advance(block, silent=not block.any()) for block in blocks])
        self.work, self.leaps = segment.work, self.leaps + 1
