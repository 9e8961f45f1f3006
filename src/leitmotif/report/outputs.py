"""The result files for one recording."""

from collections.abc import Sequence

from leitmotif.core.errors import unknown
from leitmotif.core.events import Activity, Event
from leitmotif.io.annotations import EVENT_FORMATS

SUFFIXES = {**{name: suffix for name, (suffix, _) in EVENT_FORMATS.items()}, "png": ".png"}


def output_suffixes(formats: Sequence[str]) -> tuple[str, ...]:
    for name in formats:
        if name not in SUFFIXES:
            raise unknown("format", name, SUFFIXES)
    return tuple(dict.fromkeys(SUFFIXES[name] for name in formats))


def render_outputs(formats: Sequence[str], name: str, activity: Activity, events: Sequence[Event]) -> dict[str, bytes]:
    files = {}
    for kind in formats:
        if kind == "png":
            from leitmotif.report.figures import png
            from leitmotif.report.timeline import activity_figure

            files[SUFFIXES[kind]] = png(activity_figure(name, activity, events))
        else:
            files[SUFFIXES[kind]] = EVENT_FORMATS[kind][1](events).encode()
    return files
