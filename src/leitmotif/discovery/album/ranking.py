"""Which candidate is the next motif: one that returns often and clearly, and tells something new of the album."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from leitmotif.core.arrays import Ints
from leitmotif.core.note_maps import RATE
from leitmotif.discovery.album.candidates import SETTLED, MotifCandidate
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.shortlists import frames_of

REGION_SECONDS = 300
RUNNING = 2.5
"""A motif often comes several times running: again within so many times its length."""
GROUPS_OF_TAKES, ONLY_TAKES = 2, 0.02
"""So many may a piece have only because it is there twice, and that is their novelty."""
MOST_SHARED = 0.4
"""With that share of its statements so far within earlier motifs, it is one of those again."""
WEIGHTS = {"promise": 6.0, "returns": 0.5, "sure": 0.7, "clarity": 2.0, "notes": 0.8, "classes": 0.8, "running": 1.2}
NOVELTY = 0.5

Region = tuple[int, int]
"""A piece, and a stretch of it."""


@dataclass(frozen=True, eq=False)
class _Entry:
    candidate: MotifCandidate
    merit: float
    links: list[tuple[Region, Region]]


class Ranking:
    """Two pieces that share a long passage match all along it, so each further motif that links them counts less."""

    def __init__(self, album: Recordings, pieces: Ints, candidates: Sequence[MotifCandidate]) -> None:
        self._album, self._pieces = album, pieces
        self._waiting = [self._entry(own) for own in candidates if len(set(self._owners(frames_of(own.matches)))) > 1]
        self._linked, self._of_takes = Counter[tuple[Region, Region]](), Counter[int]()
        self._covered = np.zeros(album.offsets[-1], bool)

    def in_turn(self) -> Iterator[MotifCandidate]:
        """The best of those that are left, which are no earlier motif over again."""
        while self._waiting:
            self._waiting.remove(entry := max(self._waiting, key=self._value))
            statements = frames_of(entry.candidate.matches)
            piece, *others = {piece for piece, _ in self._regions(statements)}
            shared = np.mean(
                [self._covered[first:end].sum() > MOST_SHARED * (end - first) for first, end in statements]
            )
            if shared < MOST_SHARED and (others or self._of_takes[piece] < GROUPS_OF_TAKES):
                for first, end in statements:
                    self._covered[first:end] = True
                self._linked.update(entry.links)
                self._of_takes[piece] += not others
                yield entry.candidate

    def _value(self, entry: _Entry) -> float:
        novelty = (
            sum(1 / (1 + self._linked[link]) for link in entry.links) / len(entry.links) if entry.links else ONLY_TAKES
        )
        return entry.merit + NOVELTY * float(np.log(novelty))

    def _entry(self, candidate: MotifCandidate) -> _Entry:
        statements, pitches = frames_of(candidate.matches), candidate.pattern.pitches
        owners, home = self._owners(statements), self._album.owner_at(np.array(candidate.seed[0]))
        scores = np.array([match.score for match in candidate.matches])
        # Repeats within a piece count less and less, since a loop has any number of them.
        by_piece = {self._pieces[owner]: 1 + np.log(count) for owner, count in Counter(owners).most_common()[::-1]}
        cues = {
            "promise": candidate.promise,
            "returns": np.log(sum(by_piece.values())),
            "sure": np.log(0.5 + np.sum(scores > SETTLED)),
            "clarity": scores[owners != home].max(initial=0),
            "notes": np.log(len(pitches)),
            "classes": np.log(len(set(pitches % 12))),
            "running": np.mean(np.diff(np.sort(statements[:, 0])) < RUNNING * np.diff(candidate.seed)[0]),
        }
        return _Entry(candidate, float(sum(WEIGHTS[name] * cue for name, cue in cues.items())), self._links(statements))

    def _owners(self, statements: Ints) -> list[int]:
        return list(self._album.owner_at(statements.sum(axis=1) // 2).tolist())

    def _regions(self, statements: Ints) -> list[Region]:
        middles = statements.sum(axis=1) // 2
        seconds = (middles - self._album.offsets[self._album.track_at(middles)]) / RATE
        pieces = self._pieces[self._owners(statements)]
        return sorted(set(zip(pieces.tolist(), (seconds // REGION_SECONDS).astype(int).tolist(), strict=True)))

    def _links(self, statements: Ints) -> list[tuple[Region, Region]]:
        return [(one, other) for one, other in combinations(self._regions(statements), 2) if one[0] != other[0]]
