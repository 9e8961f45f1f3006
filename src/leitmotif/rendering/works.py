"""The labelled scores of a folder, as the renderer takes them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from leitmotif.core.errors import file_error, listing
from leitmotif.core.events import Event
from leitmotif.corpus.checks import raise_all
from leitmotif.corpus.layout import NoRecordingsError
from leitmotif.corpus.recordings import Corpus, Recording
from leitmotif.corpus.scores import TimedScore, labelled_score
from leitmotif.corpus.sources import open_corpus
from leitmotif.corpus.written import scores_below
from leitmotif.rendering.timing import same_labels

log = logging.getLogger(__name__)

ADVICE = "put x.mid, x.mxl or x.notes.csv beside its labels x.txt, or scores/x.mid beside occurrences/x.csv"


@dataclass(frozen=True, eq=False)
class WrittenWork:
    name: str
    source: Recording
    score: TimedScore
    events: Sequence[Event]
    performed: dict[str, Sequence[Event]]
    """The same labels in real performances, by their names."""

    @property
    def seconds(self) -> float:
        return float(max(self.score.notes.duration, self.score.grid.seconds[-1] if self.score.grid else 0))


def written_works(folder: Path) -> list[WrittenWork]:
    try:
        corpus = open_corpus(folder, written=True)
    except NoRecordingsError:
        raise _nothing_to_play(folder, ADVICE) from None
    raise_all(corpus.faults)
    written = [recording for recording in corpus.recordings if recording.score]
    if not (usable := [recording for recording in written if not recording.missing]):
        raise _nothing_to_play(folder, "; ".join(written[0].missing) if written else ADVICE)
    sources = {recording.work or recording.name: recording for recording in reversed(usable)}
    raise_all(fault for own in written if (own.work or own.name) not in sources for fault in own.missing)
    if unlabelled := _unused(folder, written):
        log.warning("%s: left out, for lack of labels: %s", folder, listing(unlabelled))
    return [_work(corpus, name, source) for name, source in sorted(sources.items())]


def _nothing_to_play(folder: Path, advice: str) -> Exception:
    names = _unused(folder, ())
    return file_error(folder, f"holds no labelled scores{f', only {listing(names)}' * bool(names)}; {advice}")


def _unused(folder: Path, used: Sequence[Recording]) -> list[str]:
    """A corpus's `themes` are no works."""
    stems = {recording.score.stem for recording in used if recording.score}
    paths = (path.relative_to(folder) for path in scores_below(folder) if path.stem not in stems)
    return [path.as_posix() for path in paths if path.parts[0].lower() != "themes"]


def _work(corpus: Corpus, name: str, source: Recording) -> WrittenWork:
    score, events = labelled_score(source)
    others = (other for other in corpus.recordings if source.work and other.work == source.work)
    performed = {other.performance: other.instances for other in others if same_labels(events, other.instances)}
    work = WrittenWork(name, source, score, events, dict(performed))
    if late := [f"{event.label} at {event.start:g} s" for event in events if event.start >= work.seconds]:
        cause = f"the score ends at {work.seconds:.0f} s, before these labels start: {listing(late)}"
        raise file_error(source.label_file or corpus.root, cause)
    return work
