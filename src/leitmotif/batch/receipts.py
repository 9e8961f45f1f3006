"""Writing results without losing anything.

A receipt maps the hash of each file that was written to what it was made from. A file that the receipt does not
know is the user's, or was corrected by them, and is never replaced.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leitmotif.core.errors import file_error
from leitmotif.io.files import file_digest, read_record, with_ending, write_bytes, write_json

RECEIPTS = ".leitmotif"
RECEIPT_VERSION = 1


@dataclass(frozen=True)
class Product:
    files: dict[str, bytes]
    """Content by suffix."""
    summary: str = ""


def save_results(
    stem: Path,
    suffixes: Sequence[str],
    source: list[Any],
    make: Callable[[], Product],
    overwrite: bool,
    refresh: bool = False,
) -> Product | None:
    """Returns None, without calling `make`, if every file is there from the same source and `refresh` is off."""
    receipt = _receipt(stem)
    record = read_record(receipt)
    written = record.get("written", {})

    def check(suffix: str) -> bool:
        path = with_ending(stem, suffix)
        if not path.exists():
            return False
        if (digest := file_digest(path)) not in written:
            raise file_error(path, "was edited or is not a result, so it is kept; choose another --out")
        if written[digest] != source and not overwrite:
            cause = "is the result of other audio or settings, or its audio's date changed"
            advice = "pass --overwrite to replace it, or choose another --out, such as a subfolder for each disc"
            raise file_error(path, f"{cause}; {advice}")
        return True

    if all(list(map(check, suffixes))) and not (overwrite or refresh):
        return None
    product = make()
    extras = [suffix for suffix in product.files if suffix not in suffixes]
    for suffix in extras:
        check(suffix)
    for stale in (with_ending(stem, suffix) for suffix in record.get("extras", ()) if suffix not in product.files):
        if overwrite and stale.is_file() and file_digest(stale) in written:
            stale.unlink()
    written.update({hashlib.sha256(content).hexdigest(): source for content in product.files.values()})
    write_json(receipt, {"format_version": RECEIPT_VERSION, "written": written, "extras": extras})
    for suffix in (*extras, *suffixes):  # the expected files come last, since they mark the work as done
        write_bytes(with_ending(stem, suffix), product.files[suffix])
    return product


def result_source(stem: Path, suffix: str) -> list[Any] | None:
    """What a file was made from; None if it is missing, or is the user's."""
    path, written = with_ending(stem, suffix), read_record(_receipt(stem)).get("written", {})
    return written.get(file_digest(path)) if written and path.is_file() else None


def amend_result(stem: Path, suffix: str, content: bytes) -> bool:
    """Replaces a file by another from the same source, unless it is the user's."""
    if (source := result_source(stem, suffix)) is None:
        return False
    record = read_record(_receipt(stem))
    record["written"][hashlib.sha256(content).hexdigest()] = source
    write_json(_receipt(stem), record)
    write_bytes(with_ending(stem, suffix), content)
    return True


def _receipt(stem: Path) -> Path:
    return with_ending(stem.parent / RECEIPTS / stem.name, ".json")


def save_file(path: Path, content: bytes, overwrite: bool) -> None:
    """One result file, which replaces only an earlier result, and a different one only if asked."""
    product = Product({path.suffix: content})
    save_results(path.with_suffix(""), [path.suffix], [hashlib.sha256(content).hexdigest()], lambda: product, overwrite)
