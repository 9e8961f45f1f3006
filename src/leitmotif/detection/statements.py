"""Activity from a method that finds whole statements."""

from collections.abc import Sequence
from dataclasses import dataclass

from leitmotif.core.activity import to_events
from leitmotif.core.events import Activity, Event, in_time_order
from leitmotif.core.finds import Find


@dataclass(frozen=True, eq=False)
class Statements(Activity):
    """Each statement as a plateau at its score. They are remembered, since neighbours would merge in the frames."""

    finds: Sequence[Find] = ()

    @classmethod
    def of_finds(cls, finds: Sequence[Find], labels: Sequence[str], frames: int, rate: float) -> "Statements":
        plateaus = Activity.of_events((find.event for find in finds), labels, frames, rate)
        return cls(plateaus.scores, plateaus.labels, rate, finds)


def listed(activity: Activity, thresholds: Sequence[float]) -> list[Event]:
    if not isinstance(activity, Statements):
        return to_events(activity, thresholds, 0)
    least = dict(zip(activity.labels, thresholds, strict=True))
    return in_time_order(find.event for find in activity.finds if (find.event.score or 0) >= least[find.event.label])
