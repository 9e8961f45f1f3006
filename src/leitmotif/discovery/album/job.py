"""`discover album`: indexing the recordings, finding their motifs, and the result files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from leitmotif.batch.receipts import Product, save_results
from leitmotif.batch.runner import Item, Job, plan_items
from leitmotif.core.errors import LeitmotifError, describe, listing
from leitmotif.core.events import Activity, in_time_order
from leitmotif.core.note_maps import RATE
from leitmotif.core.threads import in_parallel
from leitmotif.discovery.album.groups import album_groups
from leitmotif.discovery.album.recordings import Recordings
from leitmotif.discovery.album.results import CATALOGUE_SUFFIX, CLIPS_SUFFIX, Discovered, catalogue_files, named
from leitmotif.features.cache import CachedFeatures
from leitmotif.io.files import value_digest, write_bytes
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.search.collection import default_threads, shared_threads
from leitmotif.search.index import open_index
from leitmotif.search.quotes import QuoteSearch

CATALOGUE = "motifs"


class AlbumDiscovery:
    """Indexes on construction. A recording that cannot be read is left out, with its fault."""

    def __init__(self, audio: Sequence[Path], top: int, threads: int | None = None, folder: Path | None = None) -> None:
        self._top, self._threads, method = top, threads or default_threads(), QuoteSearch()
        at_once, each = shared_threads(len(audio), threads)
        index = open_index(method, folder, each)

        def indexed(path: Path) -> CachedFeatures | str:
            try:
                return index.get(path)
            except (LeitmotifError, OSError) as error:
                return describe(error)

        with threadpool_limits(1):
            results = in_parallel(indexed, audio, at_once)
            progress = tqdm(results, "Indexing", len(audio), unit="file", disable=None, delay=1, leave=False)
            entries = dict(zip(audio, progress, strict=True))
        self.faults = {path: own for path, own in entries.items() if isinstance(own, str)}
        self.audio = [path for path in audio if path not in self.faults]
        self._album = Recordings([own.open for own in entries.values() if not isinstance(own, str)])
        self.signature = value_digest(["album", top, method.identity(), list(map(index.digest, self.audio))])

    @cached_property
    def motifs(self) -> list[Discovered]:
        """Found when they are first needed, so that a finished run is not done again."""
        with tqdm(total=1, bar_format="{desc} {percentage:3.0f}%|{bar}|", disable=None, delay=1, leave=False) as bar:

            def progress(text: str, share: float) -> None:
                bar.set_description_str(text, refresh=False)
                bar.update(share - bar.n)

            return named(album_groups(self._album, self._top, self._threads, progress))

    def job(self, outputs: Outputs) -> Job:
        return Job(partial(self._product, outputs), outputs.suffixes, self.signature, outputs.digests)

    def save_catalogue(self, out: Path, overwrite: bool) -> bool:
        """Returns whether it was made now. Earlier clips stay, since a copy of their catalogue may need them."""

        def make() -> Product:
            files = catalogue_files(self.motifs, self.audio, CATALOGUE)
            text = files.pop(CATALOGUE_SUFFIX)
            for suffix, sound in files.items():
                if not (clip := out / f"{CATALOGUE}{suffix}").exists():
                    write_bytes(clip, sound)
            return Product({CATALOGUE_SUFFIX: text})

        return bool(save_results(out / CATALOGUE, [CATALOGUE_SUFFIX], [self.signature], make, overwrite))

    def legend(self) -> list[str]:
        lines = []
        for motif in self.motifs:
            names = [path.stem for path, count in zip(self.audio, motif.statements, strict=True) if count]
            lines.append(f"{motif.label}: {sum(motif.statements)} statements, in {listing(names, 4)}")
        return lines

    def _product(self, outputs: Outputs, item: Item) -> Product:
        if item.audio in self.faults:
            raise LeitmotifError(self.faults[item.audio])
        frames = int(self._album.frames[track := self.audio.index(item.audio)])
        heard = [motif for motif in self.motifs if motif.group.matches[track]]
        finds, labels = [find for motif in heard for find in motif.finds(track)], [motif.label for motif in heard]
        events = in_time_order(event for motif in heard for event in motif.events(track))
        activity = partial(Activity.of_events, [find.event for find in finds], labels, frames, RATE)
        result = Result(events, frames / RATE, activity, finds=finds, motifs=[motif.motif for motif in heard])
        return Product(outputs.render(item, result), f"{len(events)} statements")


def album_items(inputs: Sequence[Path], out: Path) -> list[Item]:
    """Without the clips of an earlier run, if `out` lies among the recordings. No result takes the catalogue's name."""
    clips = (out / f"{CATALOGUE}{CLIPS_SUFFIX}").resolve()
    return [
        replace(item, stem=out / item.audio.name)
        if item.stem.relative_to(out).as_posix().casefold() == CATALOGUE
        else item
        for item in plan_items(inputs, out)
        if item.audio.resolve().parent != clips
    ]
