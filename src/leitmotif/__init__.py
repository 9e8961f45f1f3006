"""Find leitmotifs and other musical patterns in recordings.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leitmotif.core.detector import Detector, FeatureSettings
    from leitmotif.core.errors import LeitmotifError
    from leitmotif.core.events import Activity, Event
    from leitmotif.detection.catalogue import Catalogue
    from leitmotif.detection.loading import load
    from leitmotif.detection.model import Model
    from leitmotif.detection.streams import Change, Stream
    from leitmotif.discovery.api import discover
    from leitmotif.experiments.api import evaluate, sweep, train
    from leitmotif.search.api import find
    from leitmotif.singer_id.job import singers
    from leitmotif.transfer.api import transfer

# ONNX Runtime, and the client that Demucs downloads with, report home unless told before they are imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")

__version__ = "0.1.0"
__all__ = [
    "Activity",
    "Catalogue",
    "Change",
    "Detector",
    "Event",
    "FeatureSettings",
    "LeitmotifError",
    "Model",
    "Stream",
    "discover",
    "evaluate",
    "find",
    "load",
    "singers",
    "sweep",
    "train",
    "transfer",
]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "core.detector": ("Detector", "FeatureSettings"),
    "core.errors": ("LeitmotifError",),
    "core.events": ("Activity", "Event"),
    "detection.catalogue": ("Catalogue",),
    "detection.loading": ("load",),
    "discovery.api": ("discover",),
    "experiments.api": ("evaluate", "sweep", "train"),
    "detection.streams": ("Change", "Stream"),
    "detection.model": ("Model",),
    "search.api": ("find",),
    "singer_id.job": ("singers",),
}


def __getattr__(name: str) -> Any:
    if name == "transfer":
        return import_module("leitmotif.transfer")  # a package that can be called
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"leitmotif.{home}"), name)
    raise AttributeError(f"module 'leitmotif' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
