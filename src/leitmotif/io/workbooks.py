"""Tables as Excel workbooks, which open alike whatever the country's separators and encoding."""

import io
from collections.abc import Iterable, Sequence
from datetime import datetime

from xlsxwriter import Workbook

from leitmotif.core.errors import require

WORKBOOK_SUFFIX = ".xlsx"
MOST_ROWS, WIDEST_COLUMN = 1_048_575, 60
CREATED = datetime(2000, 1, 1)
"""Fixed, so that the same table is the same file."""


def format_workbook(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> bytes:
    """Numbers are numbers, and strings stay text, even once they are edited: none becomes a formula or a link."""
    table, buffer = [header, *rows], io.BytesIO()
    require(len(table) <= MOST_ROWS + 1, f"a workbook holds {MOST_ROWS:,} rows at most; use --format csv")
    with Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": CREATED})
        sheet, text, bold = book.add_worksheet(), book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        for line, cells in enumerate(table):
            for column, cell in enumerate(cells):
                if isinstance(cell, str):
                    legible, style = cell.encode(errors="replace").decode(), text if line else bold
                    if legible.startswith("<r>") and legible.endswith("</r>"):  # XlsxWriter would take it for markup
                        sheet.write_rich_string(line, column, legible[0], legible[1], legible[2:], style)
                    else:
                        sheet.write_string(line, column, legible, style)
                elif cell is not None:
                    sheet.write_number(line, column, cell)
        for column, cells in enumerate(zip(*table, strict=True)):
            sheet.set_column(column, column, min(WIDEST_COLUMN, 4 + max(len(str(cell)) for cell in cells)))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(table) - 1, len(header) - 1)
    return buffer.getvalue()
