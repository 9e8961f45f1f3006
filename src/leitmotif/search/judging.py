"""The judge: a first pass proposes candidates for a pattern, and a network rescores each."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats, Ints
from leitmotif.core.note_maps import RATE
from leitmotif.core.records import from_record
from leitmotif.core.threads import in_parallel
from leitmotif.legacy import version2
from leitmotif.runtime.networks import OnnxNetwork, network
from leitmotif.search.candidates import Candidates, Timing, find_candidates
from leitmotif.search.evidence import FirstPass, Salience
from leitmotif.search.hypotheses import Hypotheses
from leitmotif.search.patches import PatchSettings, patches, transpositions
from leitmotif.search.pattern import Pattern
from leitmotif.search.variants import other_modes

JUDGE_FILE, SETTINGS_KEY = "theme_judge.onnx", "leitmotif.settings"
SECTION_FRAMES, JUDGED_AT_ONCE = 8000, 64


@dataclass(frozen=True)
class JudgeSettings:
    """All that decides the judge's logits, beside its network. recipes/theme_judge.py chooses them."""

    first_pass: FirstPass
    patches: PatchSettings
    near_miss: float
    other_mode: float
    """Above which logit a candidate is read again in the other mode, and what is added to that logit."""
    max_overlap: float


@dataclass(frozen=True)
class Judge:
    network: OnnxNetwork
    settings: JudgeSettings

    @classmethod
    def of(cls, network: OnnxNetwork, record: Mapping[str, Any] | None = None) -> "Judge":
        """By the `record` of its settings, or else by those that the network states."""
        stated = json.loads(network.metadata[SETTINGS_KEY])
        return cls(
            network, from_record(JudgeSettings, record or stated.get("judge") or version2.judge_settings(stated))
        )

    @property
    def stated(self) -> dict[str, Any]:
        """All that its recipe chose; this includes what `find` adds to the judge."""
        return dict(json.loads(self.network.metadata[SETTINGS_KEY]))

    def with_first_pass(self, **changes: float) -> "Judge":
        first_pass = replace(self.settings.first_pass, **changes)  # type: ignore[arg-type]
        return Judge(self.network, replace(self.settings, first_pass=first_pass))

    def search(
        self,
        patterns: Sequence[Pattern],
        maps: Ints,
        threads: int = 1,
        within: range | None = None,
        least_logit: float = -np.inf,
    ) -> list[Hypotheses]:
        """For each pattern, in time order, the matches that end `within` those frames.

        Sections overlap by all that bears on a match, so where they are cut changes nothing.
        """
        first_pass, within = self.settings.first_pass, within or range(len(maps))
        before = first_pass.reach + max((Timing.of(pattern, first_pass).longest for pattern in patterns), default=0)
        sections = []
        for first in within[::SECTION_FRAMES]:
            offset, end = max(0, first - before), min(first + SECTION_FRAMES, within.stop)
            salience = Salience.of(maps[offset : end + first_pass.reach], first_pass)
            work = partial(self._section, salience, range(first - offset, end - offset))
            sections.append([own.shifted(offset) for own in in_parallel(work, patterns, threads)])
        joined = map(Hypotheses.joined, zip(*sections, strict=True))
        return [self._finished(own[own.logits > least_logit], len(maps)) for own in joined]

    def search_excerpts(self, patterns: Sequence[Pattern], maps: Ints, excerpts: Sequence[range]) -> list[Hypotheses]:
        """The same in these frames alone. Each excerpt is searched by itself, and then all are judged together."""
        first_pass = self.settings.first_pass
        parts: list[list[Hypotheses]] = []
        batches = np.cumsum([0, *map(len, excerpts)])[:-1] // SECTION_FRAMES
        for batch in ([excerpts[n] for n in np.flatnonzero(batches == own).tolist()] for own in np.unique(batches)):
            heard = [Salience.of_excerpt(maps, own, first_pass) for own in batch]
            joined, places = Salience.joined(heard), np.cumsum([0, *map(len, batch)])
            parts.append([])
            for pattern in patterns:
                found = [find_candidates(pattern, own, first_pass) for own in heard]
                moves = np.repeat([own.start for own in batch] - places[:-1], list(map(len, found)))
                parts[-1].append(self._judged(pattern, joined, Candidates.joined(found, places[:-1])).shifted(moves))
        return [self._finished(Hypotheses.joined(own[n] for own in parts), len(maps)) for n in range(len(patterns))]

    def _finished(self, found: Hypotheses, frames: int) -> Hypotheses:
        found = found.suppressed(self.settings.max_overlap)
        return replace(found, starts=found.starts.clip(0, frames) / RATE, ends=found.ends.clip(0, frames) / RATE)

    def _section(self, salience: Salience, own: range, pattern: Pattern) -> Hypotheses:
        """The candidates whose last frame is among `own`, with times still in frames."""
        found = find_candidates(pattern, salience, self.settings.first_pass)
        ending = np.flatnonzero((found.edges[:, -1] > own.start) & (found.edges[:, -1] <= own.stop))
        return self._judged(pattern, salience, found.select(ending))

    def _judged(self, pattern: Pattern, salience: Salience, found: Candidates) -> Hypotheses:
        if not len(found):
            return Hypotheses.joined([])
        logits, shifts = self._rescored(pattern, salience, found)
        # The first pass bears a few wrong notes, so a near miss is read again as the other mode, along the same path.
        near = np.flatnonzero(logits > self.settings.near_miss)
        paths = found.select(near)
        in_one_key = replace(paths, keys=np.sort(paths.keys, axis=1)[:, [len(pattern) // 2] * len(pattern)] % 12)
        for form in other_modes(pattern) if len(near) else ():
            changed, _ = self._rescored(form, salience, in_one_key)
            logits[near] = np.maximum(logits[near], changed + self.settings.other_mode)
        starts, stretches = found.edges[:, 0].astype(float), np.ptp(found.edges, axis=1) / pattern.lengths.sum()
        return Hypotheses(starts, starts + stretches * pattern.frames, logits, shifts, 1 / stretches)

    def _rescored(self, pattern: Pattern, salience: Salience, found: Candidates) -> tuple[Floats, Floats]:
        """Logits and transpositions, both (candidates,)."""
        cues = patches(pattern, salience, found, self.settings.first_pass, self.settings.patches)
        return self.logits(cues), transpositions(cues["lines"])

    def logits(self, cues: Mapping[str, Floats]) -> Floats:
        batches = (slice(first, first + JUDGED_AT_ONCE) for first in range(0, len(cues["whole"]), JUDGED_AT_ONCE))
        return np.concatenate([self.network.run(**{name: cue[own] for name, cue in cues.items()}) for own in batches])


def bundled_judge() -> Judge:
    return _judge(network(JUDGE_FILE))


_judge = cache(Judge.of)
