"""The settings of a training run. `conf/` gives their values and says what each means."""

from dataclasses import dataclass

from leitmotif.core.errors import require


@dataclass(frozen=True)
class ExcerptSettings:
    seconds: float
    motif_free: float
    min_per_epoch: int
    max_per_epoch: int | None

    def __post_init__(self) -> None:
        require(0.5 <= self.seconds <= 600, "excerpts.seconds must be from 0.5 to 600")
        require(0 <= self.motif_free <= 100, "excerpts.motif_free must be from 0 to 100")
        require(self.min_per_epoch >= 0, "excerpts.min_per_epoch must not be negative")
        require(self.max_per_epoch is None or self.max_per_epoch > 0, "excerpts.max_per_epoch must be positive or null")


@dataclass(frozen=True)
class OptimSettings:
    lr: float
    batch_size: int
    patience: int
    clip: float

    def __post_init__(self) -> None:
        require(0 < self.lr < 10, "optim.lr must be above 0 and below 10")
        require(self.batch_size > 0 and self.patience > 0, "optim.batch_size and optim.patience must be positive")
        require(self.clip >= 0, "optim.clip must not be negative")


@dataclass(frozen=True)
class TrainerSettings:
    accelerator: str
    devices: int
    nodes: int
    precision: str
    workers: int | None
    max_minutes: float | None
    max_epochs: int | None
    max_steps: int | None

    def __post_init__(self) -> None:
        require(self.devices > 0 or self.devices == -1, "trainer.devices must be positive, or -1 for all")
        require(self.nodes > 0, "trainer.nodes must be positive")
        require(self.workers is None or self.workers >= 0, "trainer.workers must not be negative")
        for name in ("max_minutes", "max_epochs", "max_steps"):
            limit = getattr(self, name)
            require(limit is None or 0 < limit < 1e9, f"trainer.{name} must be positive, or null for no limit")
