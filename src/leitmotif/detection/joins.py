"""Events that begin on one track and end on the next. They are added to what each track gives by itself."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from leitmotif.core.errors import LeitmotifError
from leitmotif.core.events import in_time_order, same_statement
from leitmotif.core.finds import Find
from leitmotif.detection.model import Model
from leitmotif.detection.statements import Statements
from leitmotif.io.audio.albums import crosses, joined_sound
from leitmotif.report.result import Result

if TYPE_CHECKING:
    from leitmotif.detection.catalogue import Catalogue


def crossing_finds(
    model: "Model | Catalogue", pair: tuple[Path, Path], threshold: float | None, tuning: float | None
) -> list[Find]:
    """Their times count from the join."""
    rate = model.feature_settings.sample_rate
    try:
        samples, join = joined_sound(*pair, rate) or (None, 0.0)
    except LeitmotifError:
        return []  # the track's own run reports it
    if samples is None:
        return []
    activity = model.analyse(samples, sample_rate=rate, tuning=tuning)
    details = {find.event: find for find in activity.finds} if isinstance(activity, Statements) else {}
    return [
        replace(details.get(event, Find(event)), event=replace(event, start=event.start - join, end=event.end - join))
        for event in model.events(activity, threshold=threshold)
        if crosses(event.start, event.end, join)
    ]


def with_crossing(result: Result, crossing: Sequence[Find], before_join: bool) -> Result:
    """With this track's part of each, unless the track has shown it already."""
    end, added = result.duration, []
    for find in crossing:
        part = replace(find.event, start=0.0)
        part = replace(part, start=end + find.event.start, end=end) if before_join else part
        if not any(same_statement(part, event) for event in result.events):
            added.append(replace(find, event=part))
    if not added:
        return result
    result = replace(result, events=in_time_order([*result.events, *(find.event for find in added)]))
    if result.finds is None:
        return result
    finds = [*(own for own in result.finds if not any(same_statement(own.event, new.event) for new in added)), *added]
    alone = result.activity()
    activity = Statements.of_finds(finds, alone.labels, len(alone.scores), alone.rate)
    return replace(result, finds=finds, activity=lambda: activity)
