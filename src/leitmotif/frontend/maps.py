"""Front ends: from sound to note maps, which say where notes sound, where they start, and which of them lead."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from leitmotif.core.arrays import Floats, Ints, overlapping_chunks
from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require
from leitmotif.core.records import from_record
from leitmotif.core.threads import in_parallel
from leitmotif.features.extract import stream_features
from leitmotif.frontend.description import METADATA_KEY, Description, Geometry
from leitmotif.frontend.spectrum import SpectrumSettings
from leitmotif.io.files import value_digest
from leitmotif.legacy import version2
from leitmotif.runtime.networks import OnnxNetwork, network

MAPS_FILE, QUICK_MAPS_FILE = "note_maps.onnx", "note_maps_8bit.onnx"
"""The second is the same network in 8-bit arithmetic, at twice the speed."""
CHUNK_FRAMES = 512


class FrontEnd:
    """A spectrum and a network. Another kind is a subclass with a `kind` of its own, which its network names."""

    kind: ClassVar[str] = "note-spectrum-1"
    spectrum_type: ClassVar[type[FeatureSettings]] = SpectrumSettings

    def __init__(self, network: OnnxNetwork, description: Description) -> None:
        self.network, self.description, self.spectrum = network, description, description.spectrum

    @staticmethod
    def of(network: OnnxNetwork, record: Mapping[str, Any] | None = None) -> "FrontEnd":
        """By the `record` of a description, or else by the one that the network states."""
        stated = network.metadata.get(METADATA_KEY)
        record = record or dict(json.loads(stated) if stated else version2.FRONT_END)
        kinds = {own.kind: own for own in _with_subclasses(FrontEnd)}
        require(
            record["kind"] in kinds, f"its front end is of the kind '{record['kind']}'; upgrade leitmotif to run it"
        )
        kind = kinds[record["kind"]]
        spectrum, geometry = (
            from_record(kind.spectrum_type, record["spectrum"]),
            from_record(Geometry, record["geometry"]),
        )
        return kind(network, Description(kind.kind, spectrum, geometry, record["context"]))

    @property
    def record(self) -> dict[str, Any]:
        return dict(json.loads(json.dumps(asdict(self.description))))

    @property
    def identity(self) -> dict[str, Any]:
        """Of its maps in an index or the cache. Those from before there were descriptions stay valid."""
        described = {} if self.record == version2.FRONT_END else {"description": value_digest(self.record)[:12]}
        return {"method": "notes", "network": self.network.digest, **described}

    def probabilities(self, features: Floats) -> Floats:
        """From (frames, bins) to (frames, LAYERS, PITCHES)."""
        return np.asarray(self.network.run(features=np.ascontiguousarray(features[None], dtype=np.float32))[0])

    def tile(self, chunk: Floats, first: int, end: int) -> Ints:
        """The maps of `chunk[first:end]`; the rest is context. Digital silence gives zeros."""
        audible = np.reshape(chunk[first:end].any(axis=1), (-1, 1, 1))
        return np.asarray(np.rint(255 * np.sqrt(self.probabilities(chunk)[first:end].clip(0, 1) * audible)), np.uint8)

    def stream_maps(self, features: Iterable[Floats], threads: int = 1) -> Iterator[Ints]:
        tiles = overlapping_chunks(features, CHUNK_FRAMES, self.description.context)
        return in_parallel(lambda tile: self.tile(*tile), tiles, threads)

    def maps(self, features: Floats) -> Ints:
        return np.concatenate(list(self.stream_maps([features])))

    def hear(self, samples: Iterable[Floats], threads: int = 1, half_rate: bool = False) -> Iterator[Ints]:
        """Blocks of maps. With `half_rate` every other frame is interpolated, which takes half the time."""
        spectrum = replace(self.spectrum, hop=2 * self.spectrum.hop) if half_rate else self.spectrum
        maps = self.stream_maps(stream_features(samples, spectrum), threads)
        return _upsampled(maps) if half_rate else maps


def front_end(name: str = MAPS_FILE) -> FrontEnd:
    return _front_end(network(name))


_front_end = cache(FrontEnd.of)


def _with_subclasses(kind: type[FrontEnd]) -> list[type[FrontEnd]]:
    return [kind, *(own for subclass in kind.__subclasses__() for own in _with_subclasses(subclass))]


def _upsampled(blocks: Iterable[Ints]) -> Iterator[Ints]:
    """Maps at twice their frame rate, by linear interpolation: n frames become 2n - 1."""
    last: list[Ints] = []
    for block in blocks:
        frames = np.concatenate([*last, block]).repeat(2, axis=0).astype(np.uint16)
        yield ((frames[:-1] + frames[1:] + 1) // 2).astype(np.uint8)[len(last) :]
        last = [block[-1:]]
