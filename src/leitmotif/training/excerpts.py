"""Fixed-length excerpts of cached features, with their frame-wise targets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from torch.utils.data import Dataset, Sampler

from leitmotif.core.arrays import Bools, Floats, Ints, runs
from leitmotif.core.events import Event
from leitmotif.corpus.recordings import Passage
from leitmotif.features.cache import CachedFeatures, FeatureCache
from leitmotif.training.settings import ExcerptSettings
from leitmotif.transforms.augment import Batch

START_REACH = 2
"""Frames either side of a statement's start that count as that start."""
# Each map holds a file descriptor, of which a process gets as few as 256.
_open_map = lru_cache(maxsize=192)(CachedFeatures.open)


@dataclass(frozen=True, eq=False)
class Source:
    """A passage in frames. No excerpt reads outside `first` to `end`, so nothing leaks from another part."""

    features: CachedFeatures
    first: int
    end: int
    spans: Ints
    """Rows of (motif, first, end), cut to the passage."""
    unsure: Ints
    """The same for stretches that may hold the motif; they count neither for nor against it."""
    marks_starts: bool = False

    @classmethod
    def of(cls, passage: Passage, labels: Sequence[str], cache: FeatureCache, starts: bool = False) -> "Source":
        features, rate = cache.get(passage.recording.audio_file), cache.settings.rate
        first, end = (round(seconds * rate) for seconds in passage.span(features.frames / rate))

        def spans(events: Sequence[Event]) -> Ints:
            rows = [(labels.index(event.label), *event.frames(rate)) for event in events if event.label in labels]
            table = np.array(rows, dtype=int).reshape(-1, 3)
            table[:, 1:] = table[:, 1:].clip(first, end)
            return table[table[:, 1] < table[:, 2]]

        return cls(
            features, first, end, spans(passage.recording.instances), spans(passage.recording.doubts(labels)), starts
        )

    def excerpt(self, start: int, frames: int, motifs: int) -> Batch:
        features: Floats = np.zeros((frames, self.features.bins), np.float16)
        targets, known = np.zeros((2, frames, motifs), bool)
        first, end = max(start, self.first), min(start + frames, self.end)
        features[first - start : end - start] = _open_map(self.features)[first:end]
        known[first - start : end - start] = True
        for spans, sounding in ((self.unsure, False), (self.spans, True)):
            for motif, onset, offset in spans[(spans[:, 1] < end) & (spans[:, 2] > first)].tolist():
                cells = slice(max(onset - start, 0), offset - start), motif
                targets[cells] = known[cells] = sounding
        if self.marks_starts:
            targets, known = np.hstack([targets, self._starts(start, frames, motifs)]), np.hstack([known, known])
        return Batch(torch.from_numpy(features), torch.from_numpy(targets), torch.from_numpy(known))

    def _starts(self, start: int, frames: int, motifs: int) -> Bools:
        starts, onsets = np.zeros((frames, motifs), bool), self.spans[:, 1] - start
        for motif, onset, _ in self.spans[(onsets >= 0) & (onsets < frames)].tolist():
            starts[max(onset - start - START_REACH, 0) : onset - start + START_REACH + 1, motif] = True
        return starts

    def spaced(self, frames: float) -> Ints:
        """The rows of `spans`, without those that start so soon after one that is kept."""
        starts, kept, free = self.spans[:, 1], np.zeros(len(self.spans), bool), -np.inf
        for place in np.argsort(starts, kind="stable"):
            if starts[place] >= free:
                kept[place], free = True, starts[place] + frames
        return self.spans[kept]

    def gaps(self) -> Ints:
        """Rows of (first, end) where no motif sounds."""
        free = np.ones(self.end - self.first, bool)
        for _, onset, offset in self.spans.tolist():
            free[onset - self.first : offset - self.first] = False
        return runs(free) + self.first


class TrainingExcerpts(Dataset[Batch]):
    """One excerpt for each instance, with random context, followed by motif-free ones.

    With a `balance`, the instances are drawn by chance, those of rare motifs more often.
    An excerpt is a function of the seed and of its draw's number alone, whatever worker or process loads it.
    """

    def __init__(
        self, sources: Sequence[Source], motifs: int, settings: ExcerptSettings, frames: int, margin: int, seed: int
    ) -> None:
        self.sources, self.motifs, self.frames, self.margin, self.seed = sources, motifs, frames, margin, seed
        apart = settings.spacing * frames
        self.instances = np.array([(i, *span) for i, own in enumerate(sources) for span in own.spaced(apart)])
        self.chances = _balanced(self.instances[:, 1], settings.balance) if settings.balance else None
        gaps = [(i, *gap) for i, source in enumerate(sources) for gap in source.gaps() if gap[1] - gap[0] >= frames]
        self.gaps = np.array(gaps, dtype=int).reshape(-1, 3)
        self.gap_ends = np.cumsum(self.gaps[:, 2] - self.gaps[:, 1])
        # Densely labelled music has little without a motif; it should not be heard many times an epoch.
        available = int(self.gap_ends[-1]) // frames if gaps else 0
        self.motif_free = min(round(settings.motif_free * len(self.instances)), available)

    def __len__(self) -> int:
        return len(self.instances) + self.motif_free

    def __getitem__(self, key: tuple[int, int]) -> Batch:
        draw, index = key
        rng = np.random.default_rng([self.seed, draw])
        if index < len(self.instances):
            chosen = index if self.chances is None else rng.choice(len(self.instances), p=self.chances)
            number, _, first, end = self.instances[chosen]
        else:
            number, first, end = self.gaps[np.searchsorted(self.gap_ends, rng.integers(self.gap_ends[-1]), "right")]
        source = self.sources[int(number)]
        earliest, latest = sorted((first, end - self.frames))
        start = max(min(int(rng.integers(earliest, latest + 1)), source.end - self.frames), source.first)
        return source.excerpt(start - self.margin, self.frames + 2 * self.margin, self.motifs)


def _balanced(motifs: Ints, balance: float) -> Floats:
    """The chance of each instance, given its motif."""
    weights = np.bincount(motifs)[motifs] ** -float(balance)
    return np.asarray(weights / weights.sum())


class EpochSampler(Sampler[tuple[int, int]]):
    """This process's share of an epoch, cut from an endless series of shuffles of all excerpts.

    It asks for its `position`, the epoch and the draws of it that are done, since a run may be resumed midway.
    """

    def __init__(
        self,
        excerpts: int,
        per_epoch: int,
        seed: int,
        position: Callable[[], tuple[int, int]],
        rank: int = 0,
        processes: int = 1,
    ) -> None:
        self.excerpts, self.per_epoch, self.seed = excerpts, per_epoch, seed
        self.position, self.rank, self.processes = position, rank, processes

    def __len__(self) -> int:
        return self.per_epoch // self.processes

    def __iter__(self) -> Iterator[tuple[int, int]]:
        @lru_cache(maxsize=1)
        def shuffle(number: int) -> Ints:
            return np.random.default_rng([self.seed, number, 1]).permutation(self.excerpts)

        epoch, done = self.position()
        for draw in range(epoch * self.per_epoch + self.rank, (epoch + 1) * self.per_epoch, self.processes)[done:]:
            yield draw, int(shuffle(draw // self.excerpts)[draw % self.excerpts])


class ValidationTiles(Dataset[Batch]):
    """Excerpts that cover each frame once. Processes take turns, with no padding, so none is scored twice."""

    def __init__(
        self, sources: Sequence[Source], motifs: int, frames: int, rank: int = 0, processes: int = 1, margin: int = 0
    ) -> None:
        tiles = [(source, start) for source in sources for start in range(source.first, source.end, frames)]
        # A process with no batch would leave the others waiting, so it gets a tile with nothing in it.
        self.tiles = tiles[rank::processes] or [(sources[0], sources[0].end)]
        self.motifs, self.frames, self.margin = motifs, frames, margin

    def __len__(self) -> int:
        return len(self.tiles)

    def __getitem__(self, index: int) -> Batch:
        source, start = self.tiles[index]
        return source.excerpt(start - self.margin, self.frames + 2 * self.margin, self.motifs)


def base_rates(sources: Sequence[Source], motifs: int) -> Floats:
    """The share of frames in which each motif sounds, and lastly none does."""
    frames = np.zeros(motifs + 1)
    for source in sources:
        np.add.at(frames, source.spans[:, 0], source.spans[:, 2] - source.spans[:, 1])
        frames[-1] += np.diff(source.gaps()).sum()
    return np.asarray(np.clip(frames / sum(source.end - source.first for source in sources), 1e-4, 0.95))
