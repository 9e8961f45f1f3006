"""What a model file says about itself, and the checksum that guards the file."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.features.spectrum import SpectrumSettings

FORMAT_VERSION, JUDGED_VERSION = 1, 2
"""A model that needs nothing new is written in the first version, which every release reads."""
METADATA_KEY = "leitmotif"
CHECKSUM_KEY = "leitmotif.checksum"
UNSEALED = "leitmotif-sha256:" + "0" * 64
CHECKSUM = re.compile(rb"leitmotif-sha256:([0-9a-f]{64})")
MAX_CONTEXT = 1 << 16


@dataclass(frozen=True)
class ModelCard:
    labels: tuple[str, ...]
    thresholds: tuple[float, ...]
    features: FeatureSettings
    median_seconds: float
    context: int
    """Frames on either side that an output depends on; 0 for a network that carries state instead."""
    stride: int
    """Chunks must start at multiples of this many frames."""
    origin: dict[str, Any] = field(default_factory=dict)
    """How it was made: network, split, versions. Nothing here changes a detection."""
    exclusive: Sequence[Sequence[str]] = ()
    """Groups of labels in which only the most active keeps its score."""

    def __post_init__(self) -> None:
        names = [label for label in self.labels if isinstance(label, str) and label and not re.search("[\r\n]", label)]
        require(0 < len(set(names)) == len(self.labels) == len(self.thresholds), "labels and thresholds do not match")
        require(all(0 < threshold <= 1 for threshold in self.thresholds), "a threshold must be above 0 and at most 1")
        require(0 <= self.median_seconds <= 60, "the median filter must be from 0 to 60 s long")
        require(self.context in range(MAX_CONTEXT) and self.stride in range(1, 1025), "context or stride out of range")
        require(all(label in self.labels for group in self.exclusive for label in group), "an unknown exclusive label")
        require(isinstance(self.origin, dict), "its origin is not a mapping")

    @property
    def judged(self) -> bool:
        """Then the graph reads note maps, marks starts as well, and has examples beside it."""
        return isinstance(self.features, SpectrumSettings)

    @property
    def marks(self) -> int:
        """The graph's outputs, without the one for "no motif"."""
        return len(self.labels) * (2 if self.judged else 1)

    def to_json(self) -> str:
        return json.dumps({"format_version": JUDGED_VERSION if self.judged else FORMAT_VERSION, **asdict(self)})

    @classmethod
    def from_json(cls, text: str, path: Path) -> "ModelCard":
        try:
            fields = json.loads(text)
            version = fields.pop("format_version")
            advice = f"it has format version {version}; upgrade leitmotif to read it"
            require(version in (FORMAT_VERSION, JUDGED_VERSION), advice)
            fields.update(labels=tuple(fields["labels"]), thresholds=tuple(fields["thresholds"]))
            features = (SpectrumSettings if version == JUDGED_VERSION else FeatureSettings)(**fields["features"])
            require(version == FORMAT_VERSION or features == SpectrumSettings(), "its features are not the note maps'")
            return cls(**{**fields, "features": features})
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, LeitmotifError) as error:
            raise file_error(path, f"cannot use this model: {error}") from error


def seal(content: bytes) -> bytes:
    """Replace the blank checksum by the hash of the file with the blank in place."""
    before, _, after = content.rpartition(UNSEALED.encode())
    return before + f"leitmotif-sha256:{hashlib.sha256(content).hexdigest()}".encode() + after


def verified_checksum(content: bytes, path: Path) -> str:
    stated = list(CHECKSUM.finditer(content))
    if not stated:
        raise file_error(path, "not a leitmotif model, or a damaged one; make one with `leitmotif export`")
    unsealed = content[: stated[-1].start()] + UNSEALED.encode() + content[stated[-1].end() :]
    if seal(unsealed) != content:
        raise file_error(path, "the model is damaged (its checksum does not match); copy or export it again")
    return stated[-1][1].decode()
