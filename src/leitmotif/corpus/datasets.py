"""mirdata's labelled data sets as corpora: `mirdata:NAME[:ANNOTATION[:HOME]]`."""

import logging
import re
from pathlib import Path
from typing import Any

from leitmotif.core.errors import LeitmotifError, listing, require, require_extra, unknown
from leitmotif.core.events import Event
from leitmotif.corpus.recordings import Corpus, Recording

log = logging.getLogger(__name__)

PREFIX = "mirdata:"
ANNOTATIONS = ("phrases", "sections", "events", "chords")


def is_dataset(given: Path) -> bool:
    return str(given).startswith(PREFIX) and not given.exists()


def read_dataset(given: Path) -> Corpus:
    """Each track is a performance. Nothing is downloaded."""
    require_extra("datasets", f"reading {given}", "mirdata")
    import mirdata

    name, annotation, home = [*str(given).removeprefix(PREFIX).split(":", 2), "", ""][:3]
    if name not in mirdata.list_datasets():
        raise unknown("data set", name, mirdata.list_datasets())
    try:
        dataset = mirdata.initialize(name, data_home=str(Path(home).expanduser()) if home else None)
        tracks = dataset.load_tracks()
        kinds = [kind for kind in dir(type(next(iter(tracks.values())))) if kind.startswith(ANNOTATIONS)]
        require(bool(kinds), f"{name} has none of the annotations {listing(ANNOTATIONS)}")
        annotation = annotation or min(
            kinds, key=lambda kind: [kind.startswith(own) for own in ANNOTATIONS].index(True)
        )
        if annotation not in kinds:
            raise unknown(f"annotation of {name}:", annotation, kinds)
        present = {key: track for key, track in tracks.items() if track.audio_path and Path(track.audio_path).exists()}
        labelled = {key: own for key, track in present.items() if (own := getattr(track, annotation)) is not None}
    except (OSError, ValueError, IndexError, AttributeError, StopIteration) as error:
        cause = re.sub(r"\s+", " ", str(error))
        raise LeitmotifError(f"{given}: mirdata cannot read it ({cause})") from error
    advice = f"download it with mirdata, or name its folder as {PREFIX}{name}:{annotation}:FOLDER"
    require(bool(labelled), f"{dataset.data_home}: no track has both audio and {annotation}; {advice}")
    if len(labelled) < len(tracks):
        log.warning("%s: %d of %d tracks have both audio and %s", name, len(labelled), len(tracks), annotation)
    recordings = (
        Recording(key, "", Path(tracks[key].audio_path), _events(own), label_file=given / key)
        for key, own in sorted(labelled.items())
    )
    return Corpus(Path(dataset.data_home), tuple(recordings))


def _events(annotation: Any) -> tuple[Event, ...]:
    names = getattr(annotation, "events", None) or getattr(annotation, "labels", None)
    if not names or annotation.interval_unit != "s":
        raise LeitmotifError("this annotation has no labels, or its times are not in seconds")
    rows = zip(names, annotation.intervals.tolist(), strict=True)
    return tuple(
        Event(" ".join(str(name).split()) or "unnamed", start, end) for name, (start, end) in rows if end > start
    )
