"""Networks by name. For `module:Class` code is imported, so a stored config must first pass `require_named`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from leitmotif.core.detector import FRAMES, FUSED
from leitmotif.core.errors import require, unknown
from leitmotif.models.base import ActivityNetwork
from leitmotif.models.cnn import Cnn
from leitmotif.models.invariant import Invariant
from leitmotif.models.lstm import Lstm
from leitmotif.models.map_network import MapNetwork
from leitmotif.models.own import NAME, Own
from leitmotif.models.patch_cnn import PatchCnn

JUDGED = "judged"
NETWORKS: dict[str, Callable[..., ActivityNetwork]] = {
    JUDGED: MapNetwork,
    "invariant": Invariant,
    "lstm": Lstm,
    "cnn": Cnn,
    "patch_cnn": PatchCnn,
}
MAX_SIZE = 4096


def model_kind(settings: Mapping[str, Any]) -> str:
    return FUSED if settings.get("name") == JUDGED else FRAMES


def build_network(settings: Mapping[str, Any], bins: int, motifs: int) -> ActivityNetwork:
    options = dict(settings)
    name = options.pop("name", "")
    require(isinstance(name, str), "name your own network as model=MODULE:CLASS")
    if NAME.fullmatch(str(name)):
        return Own(name, bins, motifs + 1, options)
    if name not in NETWORKS:
        raise unknown("model", name, NETWORKS)
    known = list(inspect.signature(NETWORKS[name]).parameters)[2:]
    for key, value in options.items():
        if key not in known:
            raise unknown("config key", f"model.{key}", (f"model.{option}" for option in known))
        if key == "coarse":
            require(type(value) is bool, "model.coarse must be true or false")
            continue
        least = int(key != "memory")
        within = type(value) is int and least <= value <= MAX_SIZE
        require(within, f"model.{key} must be a whole number from {least} to {MAX_SIZE}")
    return NETWORKS[name](bins, motifs + 1, **options)
