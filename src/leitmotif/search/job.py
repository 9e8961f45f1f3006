"""`find`: a search over recordings, its result files and its ranked list."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from leitmotif.core.errors import LeitmotifError, file_error, listing, require, require_threshold, unknown
from leitmotif.core.events import Activity, in_time_order
from leitmotif.evaluation.retrieval import rank_of
from leitmotif.inference.batch import Item, Job
from leitmotif.io.files import composed, value_digest
from leitmotif.io.results import Product, save_results
from leitmotif.io.text import find_table, format_table, read_text
from leitmotif.report.figures import png
from leitmotif.report.matching import matching_figure
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.search.chroma import THESIS, ChromaSearch
from leitmotif.search.collection import Findings, finds, prepare_queries, search_collection, shared_threads
from leitmotif.search.index import Method, open_index
from leitmotif.search.matches import Match
from leitmotif.search.notes import NoteSearch
from leitmotif.search.query import Query

METHODS: dict[str, Method] = {"notes": NoteSearch(), "chroma": ChromaSearch(), "thesis": THESIS}
RANKING_SUFFIX = ".ranking.csv"
RANKING_COLUMNS = ("Query", "Rank", "Recording", "StartSec", "EndSec", "Score", "Transposition", "Tempo", "Listed")


def choose_method(name: str | None, chroma_options: dict[str, Any], quick: bool = False) -> Method:
    """Any chroma option selects the chroma search."""
    name = name or ("chroma" if chroma_options else "notes")
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    require(name != "notes" or not chroma_options, "the chroma options do not apply to --method notes")
    require(name == "notes" or not quick, "--quick applies only to --method notes")
    return NoteSearch(quick=True) if quick else replace(METHODS[name], **chroma_options)


def listing_method(method: Method, threshold: float | None, top: int | None) -> Method:
    """The method, returning enough weak matches for that choice of what to list."""
    require_threshold(threshold)
    return replace(method, at_least=top or sys.maxsize) if top or threshold else method


def relisted(findings: Findings, threshold: float | None, top: int | None) -> Findings:
    if not (threshold or top):
        return findings
    matches = {
        name: [
            replace(m, listed=m.score >= (threshold or 0) and place < (top or len(found)))
            for place, m in enumerate(found)
        ]
        for name, found in findings.matches.items()
    }
    return replace(findings, matches=matches)


@dataclass(frozen=True)
class Ranked:
    query: str
    rank: int
    recording: Path
    match: Match

    def cells(self) -> list[Any]:
        match = self.match
        numbers = [round(value, 3) for value in (match.start, match.end, match.score, match.transposition, match.tempo)]
        return [self.query, self.rank, str(self.recording), *numbers, "yes" if match.listed else "no"]


class Search:
    """Runs on construction. `threshold` or `top` replaces the method's own choice of what to list."""

    def __init__(
        self,
        method: Method,
        queries: Sequence[Query],
        items: Sequence[Item],
        index_folder: Path | None = None,
        threads: int | None = None,
        threshold: float | None = None,
        top: int | None = None,
    ) -> None:
        method = listing_method(method, threshold, top)
        self.method, self.prepared = method, prepare_queries(method, queries)
        self.motifs = [query.motif for query in queries]
        self.index = open_index(method, index_folder, shared_threads(len(items), threads)[1])
        self.signature = value_digest(["find", [q.identity() for q in queries], method.identity(), threshold, top])
        audio = [item.audio for item in items]
        results = search_collection(method, self.prepared, audio, self.index, threads)
        progress = tqdm(results, "Searching", len(audio), unit="file", disable=None, delay=1, leave=False)
        self.findings = {path: relisted(found, threshold, top) for path, found in zip(audio, progress, strict=True)}

    def job(self, outputs: Outputs) -> Job:
        return Job(lambda item: self._product(item, outputs), outputs.suffixes, self.signature, outputs.digests)

    def ranking(self) -> list[Ranked]:
        """For each query, every listed match and every recording's best one, best first."""
        ranked = []
        for query in self.prepared.labels:
            rows = [
                (recording, match)
                for recording, findings in self.findings.items()
                for place, match in enumerate(findings.matches.get(query, ()))
                if match.listed or not place
            ]
            rows.sort(key=lambda row: -row[1].score)
            ranked += [Ranked(query, rank, *row) for rank, row in enumerate(rows, start=1)]
        return ranked

    def save_ranking(self, stem: Path, overwrite: bool) -> Path:
        """The same search replaces it unasked, since more recordings may have joined."""
        table = format_table(RANKING_COLUMNS, (row.cells() for row in self.ranking()))
        product = Product({RANKING_SUFFIX: table.encode(errors="replace")})
        save_results(stem, [RANKING_SUFFIX], [self.signature], lambda: product, overwrite, refresh=True)
        return stem.with_name(stem.name + RANKING_SUFFIX)

    def ranks(self, truth: Path) -> list[int]:
        """`truth` has the columns Query;Recording, a recording being named by its file without the extension."""
        rows = find_table(truth, read_text(truth), {"Query": ("query",), "Recording": ("recording",)})
        if not rows:
            raise file_error(truth, "expected rows under the header Query;Recording")
        correct: dict[str, set[str]] = {}
        for row in rows:
            named = {str(path) for path in self.findings if composed(path.stem) == row.text("Recording")}
            if not named:
                raise row.error(
                    f"'{row.text('Recording')}' is not among {listing(path.stem for path in self.findings)}"
                )
            correct.setdefault(row.text("Query"), set()).update(named)
        return [rank_of(self._costs(query), names) for query, names in correct.items()]

    def _costs(self, query: str) -> dict[str, float]:
        """A query that was not found, or not searched for, ranks last."""
        return {
            str(recording): -matches[0].score if (matches := findings.matches.get(query)) else math.inf
            for recording, findings in self.findings.items()
        }

    def _product(self, item: Item, outputs: Outputs) -> Product:
        findings, method = self.findings[item.audio], self.method
        if findings.error:
            raise LeitmotifError(findings.error)
        matches = [(name, match) for name, found in findings.matches.items() for match in found]
        events = in_time_order(match.event(name) for name, match in matches if match.listed)

        def activity() -> Activity:
            scored = (match.event(name) for name, match in matches)
            return Activity.of_events(scored, self.prepared.labels, findings.frames, method.rate)

        result = Result(
            events, findings.frames / method.rate, activity, finds=finds(findings.matches), motifs=self.motifs
        )
        files = outputs.render(item, result)
        if isinstance(method, ChromaSearch) and ".png" in files:
            frames = self.index.get(item.audio).open()
            costs = {
                name: np.min([method.curves(form, frames).costs for form in self.prepared.forms[name]], axis=0)
                for name in findings.matches
            }
            files[".png"] = png(matching_figure(item.audio.name, costs, method.rate, events))
        return Product(files, f"{len(events)} matches")
