"""One action of a person, applied to the ledger whole or not at all.

Each change names what it replaces. So a tab that is behind cannot overwrite what another has done, and an action is
undone by sending it again with `before` and `after` swapped.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from leitmotif.app.ledger import AlbumSettings, Ledger, Sheet, labels_of
from leitmotif.app.records import OwnMotif, Ruling, field, require_name
from leitmotif.core.errors import LeitmotifError, require
from leitmotif.core.events import same_statement
from leitmotif.corpus.checks import MAX_LABELS
from leitmotif.corpus.doubts import MARK
from leitmotif.search.pattern import MIN_NOTES

T = TypeVar("T")


class Conflict(LeitmotifError):
    """The page did not know how things stand."""


def edited(ledger: Ledger, edit: Any, names: Mapping[str, str]) -> Ledger:
    """`names` gives each track's name by its id."""
    motifs = [_sides(change, OwnMotif.from_json) for change in field(edit, "motifs", list, [])]
    for before, after in motifs:
        _expect(not before or before in ledger.own_motifs(), "That motif")
        ledger = _with_motif(ledger, before, after) if after else ledger
    labels, sheets = _labels(ledger), dict(ledger.sheets)
    for change in field(edit, "decisions", list, []):
        name = _track_name(change, names)
        sheets[name] = _decided(sheets.get(name, Sheet()), change, labels)
    for change in field(edit, "complete", list, []):
        name = _track_name(change, names)
        sheet = sheets.get(name, Sheet())
        _expect(labels_of(change, "before") == sheet.complete, "That track")
        sheets[name] = replace(sheet, complete=labels_of(change, "after"))
    ledger = replace(ledger, sheets=sheets)
    for gone in (before for before, after in motifs if before and not after):
        left = (own for name in names.values() for own in sheets.get(name, Sheet()).decisions)
        _expect(all(own.label != gone.label for own in left), "That motif")
        ledger = replace(ledger, motifs=tuple(motif for motif in ledger.motifs if motif.label != gone.label))
    for change in field(edit, "settings", list, []):
        earlier, later = _sides(change, AlbumSettings.from_json)
        _expect(earlier == ledger.settings, "That setting")
        ledger = replace(ledger, settings=later or AlbumSettings())
    return ledger


def renamings(edit: Any) -> list[tuple[str, str]]:
    sides = (_sides(change, OwnMotif.from_json) for change in field(edit, "motifs", list, []))
    return [(before.label, after.label) for before, after in sides if before and after and before.label != after.label]


def _sides(change: Any, read: Callable[[Any], T]) -> tuple[T | None, T | None]:
    before, after = (field(change, side, dict, {}) for side in ("before", "after"))
    return read(before) if before else None, read(after) if after else None


def _expect(as_the_page_thinks: bool, what: str) -> None:
    if not as_the_page_thinks:
        raise Conflict(f"{what} has meanwhile been changed in another tab or program, so this was not saved.")


def _track_name(change: Any, names: Mapping[str, str]) -> str:
    require(field(change, "track", str) in names, "there is no such track")
    return names[change["track"]]


def _labels(ledger: Ledger) -> set[str]:
    return {motif.label for motif in ledger.own_motifs()} | {motif.label for motif in ledger.ring()}


def _with_motif(ledger: Ledger, before: OwnMotif | None, after: OwnMotif) -> Ledger:
    old = before.label if before else None
    if after.label != old:
        require_name(after.label)
        others = {" ".join(label.casefold().split()): label for label in _labels(ledger) - {old}}
        twin = others.get(" ".join(after.label.casefold().split()))
        require(not twin, f"there is already a motif named '{twin}'")
        require(len(others) < MAX_LABELS, f"a folder may have {MAX_LABELS} motifs")
    for form in after.motif.forms if after.seek_notes else ():
        count = sum(bool(step.pitch) for step in form.steps)
        require(count >= MIN_NOTES, f"a motif needs {MIN_NOTES} notes to be sought, and this has {count}")
    motifs = [after if motif.label == old else motif for motif in ledger.motifs]
    sheets = {name: _renamed(sheet, old, after.label) for name, sheet in ledger.sheets.items()}
    return replace(ledger, motifs=tuple(dict.fromkeys([*motifs, after])), sheets=sheets)


def _renamed(sheet: Sheet, old: str | None, new: str) -> Sheet:
    """That a track was complete for a motif that once had the new name says nothing of this one."""
    names = {old: new, old + MARK: new + MARK} if old else {}
    return Sheet(
        tuple(replace(own, label=names[own.label]) if own.label in names else own for own in sheet.decisions),
        tuple(sorted({names.get(label, label) for label in sheet.complete if label != new or label == old})),
        tuple(replace(own, label=names.get(own.label, own.label)) for own in sheet.doubts),
    )


def _decided(sheet: Sheet, change: Any, labels: set[str]) -> Sheet:
    """A change is `fresh` if the page holds the place to be undecided."""
    before, after = _sides(change, Ruling.from_json)
    decisions = list(sheet.decisions)
    if before:
        keys = [own.key for own in decisions]
        _expect(before.key in keys, "That statement")
        del decisions[keys.index(before.key)]
    if after:
        _expect(after.label in labels, "That motif")
        fresh = field(change, "fresh", bool, False)
        taken = (own.key == after.key or (fresh and same_statement(own.event, after.event)) for own in decisions)
        _expect(not any(taken), "That statement")
        decisions.append(after)
    return replace(sheet, decisions=tuple(sorted(decisions, key=lambda own: (own.start, own.end, own.label))))
