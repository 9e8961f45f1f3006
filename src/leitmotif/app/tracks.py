"""The recordings of a folder, in the order of their tags or else of their names."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from leitmotif.core.errors import file_error
from leitmotif.corpus.layout import is_structured, subfolder
from leitmotif.io.audio.albums import place_on_disc, read_tags
from leitmotif.io.audio.containers import stated_seconds
from leitmotif.io.audio.decoding import audio_below
from leitmotif.io.files import composed, natural_order, value_digest
from leitmotif.io.labels.annotations import name_below


@dataclass(frozen=True, eq=False)
class Track:
    name: str
    """As a corpus calls it: its path below the folder, without the ending."""
    audio: Path
    title: str
    group: str
    stated_seconds: float

    @cached_property
    def id(self) -> str:
        """Stands for it in addresses, so that no request names a path."""
        return value_digest(self.name)[:12]


def lies_in(folder: Path, path: Path) -> bool:
    """With links followed."""
    return path.resolve().is_relative_to(folder.resolve())


def scan(folder: Path) -> tuple[list[Track], list[str]]:
    """The tracks, and why other audio files are left out."""
    if not folder.is_dir():
        raise file_error(folder, "is a file; give the folder that holds it" if folder.exists() else "no such folder")
    root = subfolder(folder, "audio") if is_structured(folder) else folder
    named: dict[str, Path] = {}
    left_out = []
    for path in sorted(audio_below(root), key=natural_order):
        if not lies_in(folder, path):
            left_out.append(f"{path.relative_to(folder)} is left out: it is a link to a file outside the folder")
        elif (first := named.setdefault(name_below(root, path), path)) != path:
            left_out.append(f"{path.relative_to(folder)} is left out: it would share its labels with {first.name}")
    if not named:
        raise file_error(folder, "; ".join(["no audio files in this folder", *left_out[:1]]))
    by_folder: dict[Path, dict[str, Path]] = defaultdict(dict)
    for name, path in named.items():
        by_folder[path.parent][name] = path
    return [track for files in by_folder.values() for track in _of_one_folder(files)], left_out


def _of_one_folder(files: dict[str, Path]) -> list[Track]:
    """Tags count only where they tell the files apart."""
    tags = {name: read_tags(path) for name, path in files.items()}
    places = {name: place for name in files if (place := place_on_disc(tags[name]))}
    tagged = len(set(places.values())) == len(files)
    several_albums = tagged and len({album for album, _, _ in places.values()}) > 1
    titles = {name: composed(tags[name].get("title", "")).strip() for name in files}
    counts = Counter(titles.values())

    def order(name: str) -> tuple[str, object, int]:
        album, disc, number = places[name]
        return album, natural_order(Path(disc.partition("/")[0].strip() or "1")), number

    def track(name: str) -> Track:
        below, _, stem = name.rpartition("/")
        title = titles[name] if titles[name] and counts[titles[name]] == 1 else stem
        group = " · ".join(filter(None, [below, places[name][0] if several_albums else ""]))
        return Track(name, files[name], title, group, stated_seconds(files[name]))

    return list(map(track, sorted(files, key=order) if tagged else files))
