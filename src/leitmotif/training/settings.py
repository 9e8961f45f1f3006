"""The settings of a training run. `conf/` gives their values and says what each means."""

from dataclasses import dataclass, replace

from leitmotif.core.errors import require


@dataclass(frozen=True)
class ExcerptSettings:
    seconds: float
    motif_free: float
    min_per_epoch: int
    max_per_epoch: int | None
    spacing: float = 0.0
    balance: float = 0.0

    def __post_init__(self) -> None:
        require(0.5 <= self.seconds <= 600, "excerpts.seconds must be from 0.5 to 600")
        require(0 <= self.motif_free <= 100, "excerpts.motif_free must be from 0 to 100")
        require(0 <= self.spacing <= 1, "excerpts.spacing must be from 0 to 1")
        require(0 <= self.balance <= 1, "excerpts.balance must be from 0 to 1")
        require(self.min_per_epoch >= 0, "excerpts.min_per_epoch must not be negative")
        require(self.max_per_epoch is None or self.max_per_epoch > 0, "excerpts.max_per_epoch must be positive or null")


@dataclass(frozen=True)
class OptimSettings:
    name: str
    lr: float
    weight_decay: float
    positive_weight: float
    batch_size: int
    patience: int
    passes: int | None
    min_steps: int
    clip: float = 0.0
    kernels: bool = False

    def planned_steps(self, excerpts: int, processes: int) -> int | None:
        """The length of an annealed run grows with the corpus."""
        if self.passes is None:
            return None
        return max(self.min_steps, self.passes * excerpts // (self.batch_size * processes))

    def __post_init__(self) -> None:
        require(self.name in ("adam", "muon"), "optim.name must be adam or muon")
        require(0 <= self.weight_decay <= 10, "optim.weight_decay must be from 0 to 10")
        require(0 < self.positive_weight <= 1000, "optim.positive_weight must be above 0 and at most 1000")
        require(0 < self.lr < 10, "optim.lr must be above 0 and below 10")
        require(self.batch_size > 0 and self.patience > 0, "optim.batch_size and optim.patience must be positive")
        require(self.passes is None or self.passes > 0, "optim.passes must be positive, or null for a constant rate")
        require(self.min_steps > 0, "optim.min_steps must be positive")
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
    deterministic: bool = False

    def __post_init__(self) -> None:
        require(self.devices > 0 or self.devices == -1, "trainer.devices must be positive, or -1 for all")
        require(self.nodes > 0, "trainer.nodes must be positive")
        require(self.workers is None or self.workers >= 0, "trainer.workers must not be negative")
        for name in ("max_minutes", "max_epochs", "max_steps"):
            limit = getattr(self, name)
            require(limit is None or 0 < limit < 1e9, f"trainer.{name} must be positive, or null for no limit")


@dataclass(frozen=True)
class Phase:
    """A part of a run, with its own rise and fall of the learning rate."""

    begins: float
    ends: float
    """Shares of the run's limits."""
    validated: bool
    """Else it learns from the validation part too."""
    logs: str = "tensorboard"

    def part(self, count: int) -> int:
        return max(1, round(self.ends * count) - round(self.begins * count))

    def limited(self, settings: TrainerSettings) -> TrainerSettings:
        minutes = settings.max_minutes and settings.max_minutes * (self.ends - self.begins)
        epochs, steps = (count and self.part(count) for count in (settings.max_epochs, settings.max_steps))
        return replace(settings, max_minutes=minutes, max_epochs=epochs, max_steps=steps)


WHOLE, UNVALIDATED = Phase(0, 1, validated=True), Phase(0, 1, validated=False)
HELD_OUT, EVERYTHING = Phase(0, 0.4, validated=True, logs="tensorboard/held-out"), Phase(0.4, 1, validated=False)


@dataclass(frozen=True)
class PostprocessSettings:
    median_seconds: float
    threshold_slack: float
    exclusive: list  # type: ignore[type-arg]  # checked with isinstance

    def __post_init__(self) -> None:
        require(
            all(isinstance(group, list) for group in self.exclusive), "postprocess.exclusive takes lists, like [[a, b]]"
        )
        require(0 <= self.median_seconds <= 60, "postprocess.median_seconds must be from 0 to 60")
        require(0 <= self.threshold_slack < 1, "postprocess.threshold_slack must be from 0 to below 1")


@dataclass(frozen=True)
class ThemeSettings:
    statements: int
    min_statements: int
    sure: float
    unsure: float

    def __post_init__(self) -> None:
        require(1 <= self.statements <= 10_000, "themes.statements must be from 1 to 10000")
        require(1 <= self.min_statements <= 100_000, "themes.min_statements must be from 1 to 100000")
        require(0 < self.unsure <= self.sure <= 1, "themes.unsure and themes.sure must rise from above 0 to at most 1")
