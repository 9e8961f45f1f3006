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
from leitmotif.io.files import file_digest, read_record, write_bytes, write_json

RECEIPTS = ".leitmotif"
RECEIPT_VERSION = 1


@dataclass(frozen=True)
class Product:
    files: dict[str, bytes]
    """Content by suffix."""
    summary: str = ""


def save_results(
    stem: Path, suffixes: Sequence[str], source: list[Any], make: Callable[[], Product], overwrite: bool
) -> Product | None:
    """Returns None, without calling `make`, if every file is already there from the same source."""
    receipt = stem.parent / RECEIPTS / f"{stem.name}.json"
    written = read_record(receipt).get("written", {})
    paths = {suffix: stem.with_name(stem.name + suffix) for suffix in suffixes}
    present = {path: file_digest(path) for path in paths.values() if path.exists()}
    for path, digest in present.items():
        if digest not in written:
            raise file_error(path, "was edited or is not a result, so it is kept; choose another --out")
        if written[digest] != source and not overwrite:
            raise file_error(path, "is the result of other audio or settings; pass --overwrite")
    if len(present) == len(paths) and not overwrite:
        return None
    product = make()
    written.update({hashlib.sha256(content).hexdigest(): source for content in product.files.values()})
    write_json(receipt, {"format_version": RECEIPT_VERSION, "written": written})
    for suffix, content in product.files.items():
        write_bytes(paths[suffix], content)
    return product
