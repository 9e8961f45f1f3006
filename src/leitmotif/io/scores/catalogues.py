"""A catalogue: the motifs of a work in one YAML file. docs/catalogues.md describes it."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from leitmotif.core.errors import LeitmotifError, file_error, require, unknown
from leitmotif.core.motifs import TYPED_TEMPO, Motif, MotifForm, Step, played
from leitmotif.core.notes import Notes
from leitmotif.io.endings import is_audio, is_score
from leitmotif.io.files import composed
from leitmotif.io.notation import refuse_notation
from leitmotif.io.resources import bundled
from leitmotif.io.scores.reading import read_theme, read_themes
from leitmotif.io.scores.typed import typed_chord, typed_steps
from leitmotif.io.text import read_yaml

FORMAT_VERSION = 2
TRUST_SHARES = {"1": 0.3, "2": 1.0}
"""By version. The trusts of the first also make up for how plain a figure is, which the search allows for by itself."""
SUFFIXES = (".yaml", ".yml")
RING = "ring"
FORM_KEYS = ("notes", "file", "part", "chords", "tempo", "metre", "upbeat", "key", "trust", "remark")
MOTIF_KEYS = (*FORM_KEYS, "names", "meaning", "forms", "holds", "relatives")
INHERITED = ("tempo", "metre", "upbeat", "key")
NO_CHORDS = "none"
KEY = re.compile(r"[A-G][#b]?m?")
METRE = re.compile(r"([1-9]\d?)/(1|2|4|8|16|32)")


def is_catalogue(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and not path.is_dir()


def ring_catalogue() -> Path:
    return bundled("checkpoints") / f"{RING}.yaml"


def read_catalogue(path: Path) -> list[Motif]:
    content = read_yaml(path)
    try:
        require(isinstance(content, dict) and "motifs" in content, "not a catalogue: it has no `motifs:`")
        version = str(content.get("format_version", FORMAT_VERSION))
        require(version in TRUST_SHARES, f"it has format version {version}; upgrade leitmotif to read it")
        entries = _mapping(content, ("format_version", "title", "remark", "motifs"))["motifs"]
        require(isinstance(entries, dict) and bool(entries), "`motifs:` must list each motif under its name")
        motifs = [_motif(composed(label).strip(), entry, path.parent) for label, entry in entries.items()]
        share = TRUST_SHARES[version]
        return _with_mutual_kin(
            [replace(m, forms=tuple(replace(f, trust_share=share) for f in m.forms)) for m in motifs]
        )
    except LeitmotifError as error:
        raise file_error(path, str(error)) from error


def written_themes(path: Path) -> dict[str, Notes]:
    """Of a folder of scores, or the first notes of each motif of a catalogue."""
    if not is_catalogue(path):
        return read_themes(path)
    forms = ((motif.label, form.source) for motif in read_catalogue(path) for form in motif.forms[::-1])
    return {label: source for label, source in forms if isinstance(source, Notes)}


def _motif(label: str, entry: Any, folder: Path) -> Motif:
    try:
        require(bool(label) and label.isprintable(), "a name must be one line of text")
        entry = _mapping(entry, MOTIF_KEYS)
        further = [_mapping(form, FORM_KEYS) for form in _as_list(entry.get("forms") or [])]
        written = [entry] * ("notes" in entry or "file" in entry or not further) + further
        forms = tuple(_form(_inherited(form, {**entry, **written[0]}), folder) for form in written)
        require(isinstance(meaning := entry.get("meaning", ""), str), "`meaning:` takes one text, not several")
        names, holds, relatives = (_texts(entry, key) for key in ("names", "holds", "relatives"))
        return Motif(label, forms, names, holds, relatives, meaning=meaning.strip())
    except LeitmotifError as error:
        raise LeitmotifError(f"motif '{label}': {error}") from error


def _inherited(form: dict[str, Any], first: dict[str, Any]) -> dict[str, Any]:
    keys = INHERITED if "notes" in form or "file" in form else (*INHERITED, "notes", "chords", "file", "part")
    return {**{key: first[key] for key in keys if key in first}, **form}


def _form(entry: dict[str, Any], folder: Path) -> MotifForm:
    for field, value in entry.items():
        require(field not in FORM_KEYS or isinstance(value, str), f"`{field}:` takes one value, not several")
    require(bool(entry.get("notes")) != bool(entry.get("file")), "each form needs either `notes:` or `file:`")
    key, metre = entry.get("key") or None, METRE.fullmatch(entry.get("metre", ""))
    require(not key or bool(KEY.fullmatch(key)), f"`key: {key}` is not a key like C, Db or F#m")
    require(bool(metre) or not entry.get("metre"), f"`metre: {entry.get('metre')}` is not a metre like 3/4")
    trust = float(_number(entry, "trust", -20, 20))
    if name := entry.get("file"):
        path = folder / name
        require(path.is_file(), f"{path} is missing")
        refuse_notation(path, b"")
        require(is_score(path) or is_audio(path), f"{path} is neither MIDI, MusicXML nor audio")
        return MotifForm(read_theme(path, entry.get("part") or None) if is_score(path) else path, key=key, trust=trust)
    steps = _with_chords(typed_steps(entry["notes"]), entry.get("chords") or NO_CHORDS)
    tempo = float(_number(entry, "tempo", 10, 600)) or None
    time = (int(metre[1]), int(metre[2])) if metre else None
    return MotifForm(
        played(steps, tempo or TYPED_TEMPO), steps, tempo, time, _number(entry, "upbeat", 0, 99), key, trust
    )


def _with_chords(steps: tuple[Step, ...], text: str) -> tuple[Step, ...]:
    """A word for each note, `-` where it has no chord; or one word for all."""
    if text == NO_CHORDS:
        return steps
    places = [place for place, step in enumerate(steps) if step.pitch]
    words = text.split() * (len(places) if len(text.split()) == 1 else 1)
    require(len(words) == len(places), f"it has {len(places)} notes, but {len(words)} chords")
    changed = list(steps)
    for place, word in zip(places, words, strict=True):
        if (chord := () if word == "-" else typed_chord(word)) is None:
            raise LeitmotifError(f"'{word}' is not a chord like D3+F3+A3, nor a `-`")
        changed[place] = replace(steps[place], chord=steps[place].chord + chord)
    return tuple(changed)


def _with_mutual_kin(motifs: list[Motif]) -> list[Motif]:
    labels = [motif.label for motif in motifs]
    for place, motif in enumerate(motifs):
        twin = motif.label.casefold() in map(str.casefold, labels[:place])
        require(not twin, f"another motif is also named '{motif.label}', but for capitals; rename one")
        for name in (*motif.holds, *motif.relatives):
            require(name in labels, f"motif '{motif.label}': {unknown('motif', name, labels)}")
            require(name != motif.label, f"motif '{motif.label}' names itself as its kin")
    return [
        replace(one, relatives=tuple(m.label for m in motifs if m.label in one.relatives or one.label in m.relatives))
        for one in motifs
    ]


def _mapping(entry: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Plain text stands for its notes."""
    entry = {"notes": entry} if isinstance(entry, str) else entry
    require(isinstance(entry, dict), "expected keys such as `notes:`, not a list")
    for key in entry:
        if key not in keys:
            raise unknown("key", key, keys)
    return dict(entry)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _texts(entry: dict[str, Any], key: str) -> tuple[str, ...]:
    values = _as_list(entry.get(key) or [])
    require(all(isinstance(value, str) for value in values), f"`{key}:` takes a list of names")
    return tuple(composed(value).strip() for value in values)


def _number(entry: dict[str, Any], key: str, low: float, high: float) -> Fraction:
    """0 if it is not given."""
    if not (text := entry.get(key)):
        return Fraction(0)
    above, _, below = text.partition("/")
    try:
        value = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    require(low <= value <= high, f"`{key}: {text}` is not a number from {low} to {high}")
    return Fraction(value).limit_denominator(1000)
