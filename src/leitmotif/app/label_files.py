"""Where the corpus layout keeps each track's labels and doubts, and reading and writing those files."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from leitmotif.app.tracks import Track, lies_in
from leitmotif.core.errors import file_error
from leitmotif.core.events import Event
from leitmotif.corpus.layout import is_structured, read_structured, subfolder
from leitmotif.io.endings import is_label_file, is_second_choice
from leitmotif.io.files import visible_files
from leitmotif.io.labels.annotations import label_files_in, name_below, read_events
from leitmotif.io.labels.writers import EVENT_FORMATS, Labels

NO_MOTIFS = (".cue", ".srt", ".vtt")
"""Beside an album these list its tracks or its words."""
WRITERS = sorted([*EVENT_FORMATS.values(), (".tsv", EVENT_FORMATS["audacity"][1])], key=lambda own: -len(own[0]))


class LabelFiles:
    """A file that a track has already is kept up in its own format, since a second one would spoil the corpus."""

    def __init__(self, folder: Path) -> None:
        self.folder, structured = folder, is_structured(folder)
        self._root, self._unsure = subfolder(folder, "instances") if structured else folder, subfolder(folder, "unsure")
        self._doubts = label_files_in(self._unsure)
        self._existing: dict[str, list[Path]] = defaultdict(list)
        for path in visible_files(self._root):
            if is_label_file(path) and path.suffix.lower() not in NO_MOTIFS:
                self._existing[name_below(self._root, path)].append(path)
        recordings = read_structured(folder).recordings if structured else ()
        self._by_measures = {own.name: own.instances for own in recordings if own.occurrences is not None and own.grid}
        self._works = {own.name: own.work for own in recordings}

    def labels(self, track: Track) -> Path:
        """An editor's own file is not written; a CSV beside it wins."""
        beside = track.audio.with_suffix(".csv") if self._root == self.folder else self._root / f"{track.name}.csv"
        return next((path for path in self._existing[track.name] if not is_second_choice(path)), beside)

    def doubts(self, track: Track) -> Path:
        own = self._doubts.get(track.name)
        return own if own and not is_second_choice(own) else self._unsure / f"{track.name}.csv"

    def stamp(self, track: Track) -> list[tuple[int, int, int]]:
        """Changes when somebody saves the track's labels."""
        return [(own.st_mtime_ns, own.st_size, own.st_ino) for own in map(Path.stat, self._sources(track))]

    def read_labels(self, track: Track) -> Sequence[Event] | None:
        """None if the track has no labels at all."""
        if not (sources := self._sources(track)):
            return self._by_measures.get(track.name)
        if len(sources) > 1:
            raise file_error(sources[1], f"{sources[0].name} has the same name; keep one of the two")
        return self._read(sources[0], track)

    def read_doubts(self, track: Track) -> Sequence[Event]:
        path = self._doubts.get(track.name) or self._doubts.get(self._works.get(track.name, ""))
        return self._read(path, track) if path else ()

    def _sources(self, track: Track) -> list[Path]:
        usual = (self.labels(track), *self._existing[track.name])
        there = [path for path in dict.fromkeys(usual) if path.is_file()]
        return [path for path in there if not is_second_choice(path)] or there

    def _read(self, path: Path, track: Track) -> list[Event]:
        if not lies_in(self.folder, path):
            raise file_error(path, "is a link to a file outside the folder")
        return read_events(path, track.audio)


def label_text(path: Path, track: Track, events: Sequence[Event]) -> str:
    write = next(write for suffix, write in WRITERS if path.name.lower().endswith(suffix))
    return write(Labels(events, track.audio.name, max([track.stated_seconds, *(event.end for event in events)])))
