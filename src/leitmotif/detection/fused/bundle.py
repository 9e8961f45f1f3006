"""All that a default model holds beside its own network. Later releases may bundle other networks, and change any
default, so nothing that decides its output is left out."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from leitmotif.core.arrays import Floats
from leitmotif.core.errors import require
from leitmotif.core.note_maps import LAYERS, PITCHES
from leitmotif.core.records import from_record
from leitmotif.detection.fused.settings import FusionSettings
from leitmotif.detection.window_stream import WindowSettings
from leitmotif.frontend.maps import FrontEnd
from leitmotif.legacy import version2
from leitmotif.runtime.networks import OnnxNetwork
from leitmotif.search.judging import Judge
from leitmotif.search.pattern import Pattern

METADATA_KEY = "leitmotif.examples"
EXEMPLAR_NOTES, LONGEST_NOTE_FRAMES = range(3, 257), 6600


@dataclass(frozen=True, eq=False)
class Bundle:
    front_end: FrontEnd
    judge: Judge
    exemplars: Mapping[str, Sequence[Pattern]] = field(default_factory=dict)
    statements: Mapping[str, int] = field(default_factory=dict)
    """How many of each motif the network learned from."""
    cooccurrence: Floats = field(default_factory=lambda: np.ones((0, 0)))
    fusion: FusionSettings = field(default_factory=FusionSettings)
    window: WindowSettings = field(default_factory=WindowSettings)

    def to_json(self) -> str:
        return json.dumps(
            {
                "front_end": {"network": _text(self.front_end.network.content), "description": self.front_end.record},
                "judge": {"network": _text(self.judge.network.content), "settings": asdict(self.judge.settings)},
                "patterns": {label: list(map(_record, own)) for label, own in self.exemplars.items()},
                "statements": self.statements,
                "cooccurrence": self.cooccurrence.round(3).tolist(),
                "fusion": asdict(self.fusion),
                "window": asdict(self.window),
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "Bundle":
        record = json.loads(text)
        record = record if "fusion" in record else version2.bundle(record)
        front_end, judge = (OnnxNetwork(base64.b64decode(record[name]["network"])) for name in ("front_end", "judge"))
        exemplars = {label: list(map(_pattern, own)) for label, own in record["patterns"].items()}
        shares = np.array(record["cooccurrence"], float).reshape(len(exemplars), len(exemplars))
        require(0 <= shares.min() <= shares.max() <= 1 and all(shares.diagonal()), "a share is out of range")
        return cls(
            FrontEnd.of(front_end, record["front_end"]["description"]),
            Judge.of(judge, record["judge"]["settings"]),
            exemplars,
            {label: int(count) for label, count in record["statements"].items()},
            shares,
            from_record(FusionSettings, record["fusion"]),
            from_record(WindowSettings, record["window"]),
        )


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
    within = (
        (pitches >= 0) & (pitches < 128) & (lengths > 0) & (lengths < LONGEST_NOTE_FRAMES) & (held >= 0) & (held <= 1)
    )
    frames = float(record["frames"])
    require(len(pitches) in EXEMPLAR_NOTES and within.all() and 0 < frames < 1e7, "an example is out of range")
    return Pattern(
        pitches.astype(np.int64), lengths, held, expected / np.float32(255), bool(record["recorded"]), frames
    )
