"""All that decides a front end's note maps, beside its network. Models, indexes and the cache carry it."""

from dataclasses import dataclass

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.note_maps import LAYERS, LOWEST, PITCHES, RATE

METADATA_KEY = "leitmotif.front_end"
"""Under which a network states its description."""
MAX_CONTEXT = 4096


@dataclass(frozen=True)
class Geometry:
    lowest_pitch: int = LOWEST
    pitches: int = PITCHES
    layers: int = LAYERS
    rate: float = RATE


@dataclass(frozen=True)
class Description:
    kind: str
    """Names the class that runs it, with a version. Other behaviour needs another kind."""
    spectrum: FeatureSettings
    geometry: Geometry
    context: int
    """Frames on either side that one frame of the maps depends on."""

    def __post_init__(self) -> None:
        require(self.context in range(MAX_CONTEXT), "its front end's context is out of range")
        readable = self.geometry == Geometry() and self.spectrum.rate == self.geometry.rate
        require(readable, "its front end gives note maps of another shape; upgrade leitmotif to read them")
