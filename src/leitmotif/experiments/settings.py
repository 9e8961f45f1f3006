"""A training config with every value checked, before any slow work starts."""

from dataclasses import dataclass

from leitmotif.core.detector import FeatureSettings
from leitmotif.core.errors import require, unknown
from leitmotif.evaluation.axis import Resolution
from leitmotif.experiments.config import Config, check_type, section
from leitmotif.features.cache import FeatureCache
from leitmotif.features.device_cqt import DeviceConstantQ
from leitmotif.models.catalogue import JUDGED, build_network
from leitmotif.search.collection import default_threads
from leitmotif.search.index import MapCache
from leitmotif.search.maps import FEATURES
from leitmotif.search.networks import QUICK_MAPS_FILE, Network, network
from leitmotif.training.devices import own_device
from leitmotif.training.settings import (
    ExcerptSettings,
    OptimSettings,
    PostprocessSettings,
    ThemeSettings,
    TrainerSettings,
)
from leitmotif.transforms.augment import Augmentation
from leitmotif.transforms.note_maps import MapAugmentation
from leitmotif.transforms.online import OnlineConstantQ, SoundChanges

BACKENDS = ("auto", "numpy", "nnaudio", "online")


@dataclass(frozen=True)
class Settings:
    config: Config
    seed: int
    features: FeatureSettings
    excerpts: ExcerptSettings
    augmentation: Augmentation
    optim: OptimSettings
    trainer: TrainerSettings
    online: OnlineConstantQ | None

    @classmethod
    def of(cls, config: Config) -> "Settings":
        check_type("seed", config["seed"], int)
        require(0 <= config["seed"] < 2**32, "seed must be from 0 to 4294967295")
        section(config, "postprocess", PostprocessSettings)
        section(config, "evaluation", Resolution)
        section(config, "themes", ThemeSettings)
        transform = dict(config["features"])
        if (backend := transform.pop("backend")) not in BACKENDS:
            raise unknown("features.backend", str(backend), BACKENDS)
        features = section({"features": transform}, "features", FeatureSettings)
        judged = config["model"].get("name") == JUDGED
        if judged:
            require(
                features == FeatureSettings() and backend != "online",
                f"model={JUDGED} hears note maps, so `features` does not apply",
            )
            features = FEATURES
        build_network(config["model"], MapCache.BINS if judged else features.bins, 1)
        augmentation = section(config, "augment", MapAugmentation if judged else Augmentation)
        augmentation.require_suits(features)
        return cls(
            config,
            config["seed"],
            features,
            section(config, "excerpts", ExcerptSettings),
            augmentation,
            section(config, "optim", OptimSettings),
            section(config, "trainer", TrainerSettings),
            OnlineConstantQ(features, section(config, "online", SoundChanges)) if backend == "online" else None,
        )

    @property
    def bins(self) -> int:
        """Of the network's input."""
        return MapCache.BINS if self.judged else self.features.bins

    @property
    def judged(self) -> bool:
        return self.features == FEATURES

    def cache(self, front_end: Network | None = None) -> FeatureCache:
        if self.judged:
            return MapCache(front_end or network(QUICK_MAPS_FILE), default_threads())
        backend, device = self.config["features"]["backend"], own_device(self.trainer)
        if backend == "numpy" or (backend != "nnaudio" and device == "cpu"):
            return FeatureCache(self.features)
        return FeatureCache(self.features, backend=lambda settings, tuning: DeviceConstantQ(settings, tuning, device))
