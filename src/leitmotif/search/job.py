"""`find`: a search over recordings, its result files and its ranked list."""

import math
import sys
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from leitmotif.batch.receipts import Product
from leitmotif.batch.runner import Item, Job
from leitmotif.core.errors import LeitmotifError, file_error, listing, require, require_threshold, unknown
from leitmotif.core.events import Activity, in_time_order
from leitmotif.evaluation.retrieval import rank_of
from leitmotif.io.files import composed, value_digest
from leitmotif.io.text import find_table, read_text
from leitmotif.report.figures import png
from leitmotif.report.matching import matching_figure
from leitmotif.report.outputs import Outputs
from leitmotif.report.result import Result
from leitmotif.search.chroma import THESIS, ChromaSearch
from leitmotif.search.collection import (
    SearchResult,
    default_threads,
    finds,
    prepare_queries,
    search_collection,
    shared_threads,
)
from leitmotif.search.index import Method, open_index
from leitmotif.search.joins import across_joins
from leitmotif.search.matches import Match
from leitmotif.search.query import Query
from leitmotif.search.quotes import QuoteSearch
from leitmotif.search.ranking import Ranked, ranked
from leitmotif.search.review import read_review, reviewed

METHODS: dict[str, Method] = {"notes": QuoteSearch(), "chroma": ChromaSearch(), "thesis": THESIS}


def choose_method(name: str | None, chroma_options: dict[str, Any], quick: bool = False) -> Method:
    """Any chroma option selects the chroma search."""
    name = name or ("chroma" if chroma_options else "notes")
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    require(name != "notes" or not chroma_options, "the chroma options do not apply to --method notes")
    require(name == "notes" or not quick, "--quick applies only to --method notes")
    return QuoteSearch(quick=True) if quick else replace(METHODS[name], **chroma_options)


def listing_method(method: Method, threshold: float | None, top: int | None) -> Method:
    """The method, returning enough weak matches for that choice of what to list."""
    require_threshold(threshold)
    return replace(method, at_least=top or sys.maxsize) if top or threshold else method


def relisted(findings: SearchResult, threshold: float | None, top: int | None) -> SearchResult:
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
        review: Path | None = None,
    ) -> None:
        method = listing_method(method, threshold, top)
        self.method, self.prepared = method, prepare_queries(method, queries)
        self.motifs = [query.motif for query in queries]
        self.index = open_index(method, index_folder, shared_threads(len(items), threads)[1])
        require(not review or isinstance(method, QuoteSearch), "--review applies only to --method notes")
        verdicts = read_review(review, list(self.prepared.forms)) if review else []
        self.prepared = reviewed(self.prepared, verdicts, self.index)
        said = [[query, self.index.digest(recording), *rest] for query, recording, *rest in verdicts]
        sought = [query.identity() for query in queries]
        self.signature = value_digest(["find", sought, method.identity(), threshold, top, *said])
        audio = [item.audio for item in items]
        results = search_collection(method, self.prepared, audio, self.index, threads)
        progress = tqdm(results, "Searching", len(audio), unit="file", disable=None, delay=1, leave=False)
        findings, pairs = dict(zip(audio, progress, strict=True)), dict.fromkeys(p for i in items for p in i.joins)
        findings = across_joins(method, self.prepared, findings, pairs, self.index, threads or default_threads())
        self.findings = {path: relisted(found, threshold, top) for path, found in findings.items()}

    def job(self, outputs: Outputs) -> Job:
        return Job(lambda item: self._product(item, outputs), outputs.suffixes, self.signature, outputs.digests)

    def ranking(self, without: Collection[Path] = ()) -> list[Ranked]:
        """For each query, every listed match and every recording's best one, best first."""
        matches = [
            (query, recording, match)
            for query in self.prepared.labels
            for recording, findings in self.findings.items()
            for place, match in enumerate(m for m in findings.matches.get(query, ()) if not m.continued)
            if (match.listed or not place) and recording not in without
        ]
        matches.sort(key=lambda row: -row[2].score)
        return ranked([_row(*row) for row in matches], self.prepared.labels)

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


def _row(query: str, recording: Path, match: Match) -> Ranked:
    start, end, score = round(match.start, 3), round(match.end, 3), round(match.score, 3)
    key, tempo = round(match.transposition, 3), round(match.tempo, 3)
    listed, notes = "yes" if match.listed else "no", match.notes or range(len(match.pattern or ()))
    held = (notes[0] + 1, notes[-1] + 1) if notes else ("", "")
    return Ranked(query, 0, str(recording), start, end, score, key, tempo, listed, *held)
