"""A training config with every value checked, before any slow work starts."""

from dataclasses import dataclass

from leitmotif.core.detector import FRAMES, FeatureSettings
from leitmotif.core.errors import require, unknown
from leitmotif.evaluation.axis import Resolution
from leitmotif.experiments.config import Config, check_type, section
from leitmotif.models.registry import build_network, model_kind
from leitmotif.training.fused import FusedTraining, LargeTraining
from leitmotif.training.run import RunSettings, Stored, Training
from leitmotif.training.settings import (
    ExcerptSettings,
    OptimSettings,
    PostprocessSettings,
    ThemeSettings,
    TrainerSettings,
)
from leitmotif.transforms.online import OnlineConstantQ, SoundChanges

BACKENDS = ("auto", "numpy", "nnaudio", "online")


@dataclass(frozen=True)
class Settings(RunSettings):
    training: type[Training]

    @classmethod
    def of(cls, config: Config, stored: Stored | None = None) -> "Settings":
        """`stored` is of the run that is carried on."""
        check_type("seed", config["seed"], int)
        require(0 <= config["seed"] < 2**32, "seed must be from 0 to 4294967295")
        section(config, "postprocess", PostprocessSettings)
        section(config, "evaluation", Resolution)
        section(config, "themes", ThemeSettings)
        transform = dict(config["features"])
        if (backend := transform.pop("backend")) not in BACKENDS:
            raise unknown("features.backend", str(backend), BACKENDS)
        features = section({"features": transform}, "features", FeatureSettings)
        training, trainer = _training(config["model"]), section(config, "trainer", TrainerSettings)
        read = training.input(features, backend, trainer, stored)
        build_network(config["model"], read.bins, 1)
        augmentation = section(config, "augment", training.augmentation)
        augmentation.require_suits(read.features)
        return cls(
            config,
            config["seed"],
            read,
            section(config, "excerpts", ExcerptSettings),
            augmentation,
            section(config, "optim", OptimSettings),
            trainer,
            OnlineConstantQ(features, section(config, "online", SoundChanges)) if backend == "online" else None,
            training,
        )


def _training(model: Config) -> type[Training]:
    if model_kind(model) == FRAMES:
        return Training
    return LargeTraining if model.get("memory") else FusedTraining
