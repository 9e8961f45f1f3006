"""What the default model holds beside its own network: the theme search's two networks, and labelled statements.

They are stored whole, so that a model keeps its results when later releases bundle other networks.
"""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.search.networks import Network
from leitmotif.search.pattern import MIN_NOTES, MOST_NOTES, MOST_SECONDS, Pattern

METADATA_KEY = "leitmotif.examples"
LONGEST_FRAMES = 10 * 22 * MOST_SECONDS


@dataclass(frozen=True, eq=False)
class Examples:
    front_end: Network
    judge: Network
    patterns: Mapping[str, Sequence[Pattern]]
    statements: Mapping[str, int]
    """How many of each motif the network learned from."""
    company: Floats | None = None
    """See `company.shared_recordings`."""

    def to_json(self) -> str:
        networks = {"front_end": _text(self.front_end.content), "judge": _text(self.judge.content)}
        patterns = {label: list(map(_record, own)) for label, own in self.patterns.items()}
        company = None if self.company is None else self.company.round(3).tolist()
        return json.dumps({**networks, "patterns": patterns, "statements": self.statements, "company": company})

    @classmethod
    def from_json(cls, text: str) -> "Examples":
        record = json.loads(text)
        front_end, judge = (Network(base64.b64decode(record[name])) for name in ("front_end", "judge"))
        patterns = {label: list(map(_pattern, own)) for label, own in record["patterns"].items()}
        statements = {label: int(count) for label, count in record["statements"].items()}
        if not record.get("company"):
            return cls(front_end, judge, patterns, statements)
        company = np.array(record["company"], float).reshape(len(patterns), len(patterns))
        require(0 <= company.min() <= company.max() <= 1 and all(company.diagonal()), "a share is out of range")
        return cls(front_end, judge, patterns, statements, company)


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _record(pattern: Pattern) -> dict[str, Any]:
    notes = np.column_stack([pattern.pitches, pattern.lengths, pattern.held]).round(3).tolist()
    expected = _text(np.rint(255 * pattern.expected).astype(np.uint8).tobytes())
    return {"notes": notes, "expected": expected, "recorded": pattern.recorded, "frames": pattern.frames}


def _pattern(record: Mapping[str, Any]) -> Pattern:
    """Compiled loops trust these sizes."""
    pitches, lengths, held = np.array(record["notes"], float).T
    expected = np.frombuffer(base64.b64decode(record["expected"]), np.uint8).reshape(len(pitches), LAYERS, PITCHES)
    within = (pitches >= 0) & (pitches < 128) & (lengths > 0) & (lengths < LONGEST_FRAMES) & (held >= 0) & (held <= 1)
    frames = float(record["frames"])
    require(MIN_NOTES <= len(pitches) <= MOST_NOTES and within.all() and 0 < frames < 1e7, "an example is out of range")
    return Pattern(
        pitches.astype(np.int64), lengths, held, expected / np.float32(255), bool(record["recorded"]), frames
    )
