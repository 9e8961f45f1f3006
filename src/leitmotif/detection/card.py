"""What a model file says about itself, and the checksum that guards the file."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from leitmotif.core.detector import FRAMES, FUSED, FeatureSettings
from leitmotif.core.errors import LeitmotifError, file_error, require
from leitmotif.legacy import version2

FIRST_VERSION, FORMAT_VERSION = 1, 3
"""A model that needs nothing new is written in the first version, which every release reads."""
OUTPUTS_A_MOTIF = {FRAMES: 1, FUSED: 2}
"""By the kind. A second output says where statements start."""
METADATA_KEY = "leitmotif"
CHECKSUM_KEY = "leitmotif.checksum"
UNSEALED = "leitmotif-sha256:" + "0" * 64
CHECKSUM = re.compile(rb"leitmotif-sha256:([0-9a-f]{64})")
MAX_CONTEXT = 1 << 16
HEARD_DIGEST_LENGTH = 12
"""Of the digests by which `origin` names the recordings that were learned from."""


@dataclass(frozen=True)
class ModelCard:
    labels: tuple[str, ...]
    thresholds: tuple[float, ...]
    features: FeatureSettings | None
    """None if the model brings a front end."""
    median_seconds: float
    context: int
    """Frames on either side that an output depends on; 0 for a network that carries state instead."""
    stride: int
    """Chunks must start at multiples of this many frames."""
    origin: dict[str, Any] = field(default_factory=dict)
    """How it was made: network, split, versions. Nothing here changes a detection."""
    exclusive: Sequence[Sequence[str]] = ()
    """Groups of labels in which only the most active keeps its score."""
    kind: str = FRAMES

    def __post_init__(self) -> None:
        names = [label for label in self.labels if isinstance(label, str) and label and not re.search("[\r\n]", label)]
        require(0 < len(set(names)) == len(self.labels) == len(self.thresholds), "labels and thresholds do not match")
        require(all(0 < threshold <= 1 for threshold in self.thresholds), "a threshold must be above 0 and at most 1")
        require(0 <= self.median_seconds <= 60, "the median filter must be from 0 to 60 s long")
        require(self.context in range(MAX_CONTEXT) and self.stride in range(1, 1025), "context or stride out of range")
        require(all(label in self.labels for group in self.exclusive for label in group), "an unknown exclusive label")
        require(isinstance(self.origin, dict), "its origin is not a mapping")
        require(self.kind in OUTPUTS_A_MOTIF, f"it is of the kind '{self.kind}'; upgrade leitmotif to run it")
        require((self.features is None) == (self.kind == FUSED), "its features do not suit its kind")

    @property
    def outputs(self) -> int:
        """Of the graph, without the one for "no motif"."""
        return len(self.labels) * OUTPUTS_A_MOTIF[self.kind]

    def to_json(self) -> str:
        fields = asdict(self)
        if self.kind == FRAMES:
            del fields["kind"]
        return json.dumps({"format_version": FORMAT_VERSION if "kind" in fields else FIRST_VERSION, **fields})

    @classmethod
    def from_json(cls, text: str, path: Path) -> "ModelCard":
        try:
            fields = json.loads(text)
            version = fields.pop("format_version")
            advice = f"it has format version {version}; upgrade leitmotif to read it"
            require(version in range(FIRST_VERSION, FORMAT_VERSION + 1), advice)
            fields = version2.card(fields) if version == 2 else fields
            fields.update(labels=tuple(fields["labels"]), thresholds=tuple(fields["thresholds"]))
            return cls(
                **{**fields, "features": None if fields["features"] is None else FeatureSettings(**fields["features"])}
            )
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
