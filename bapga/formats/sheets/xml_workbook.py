"""Reads Excel 2003's XML workbooks."""

from datetime import datetime
from pathlib import Path
from typing import Any

from lxml import etree

from bapga.errors import InputError, file_error
from bapga.formats.sheets.cells import as_duration
from bapga.formats.sheets.sheet import Formula, Row, Sheet, check_extent, filled_rows, with_merged_cells

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"


def parse_xml(data: bytes, encoding: str | None = None) -> etree._Element:
    """Parse XML without expanding its entities or fetching anything."""
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, encoding=encoding))


def read_xml_workbook(text: str, path: Path) -> list[Sheet]:
    """Read the sheets. Raises InputError."""
    try:
        pages = parse_xml(text.lstrip().encode(), "utf-8").iter(f"{_EXCEL}Worksheet")
        return [_excel_sheet(page, path) for page in pages]
    except InputError:
        raise
    except (etree.XMLSyntaxError, ValueError) as error:
        raise file_error(path, f"is not valid XML: {error}") from None


def _excel_sheet(page: etree._Element, path: Path) -> Sheet:
    rows, hidden, merges, number = list[Row](), set(), [], 0
    for row in page.iter(f"{_EXCEL}Row"):
        number, cells = int(row.get(f"{_EXCEL}Index", number + 1)), list[Any]()
        column = 0
        for cell in row.iterchildren(f"{_EXCEL}Cell"):
            column = int(cell.get(f"{_EXCEL}Index", column + 1))
            if (value := _excel_value(cell)) is not None:
                check_extent(len(rows) + 1, column, path)
                cells += [None] * (column - 1 - len(cells)) + [value]
                merges.append((number, number + int(cell.get(f"{_EXCEL}MergeDown", 0)), column - 1))
            column += int(cell.get(f"{_EXCEL}MergeAcross", 0))
        rows.append(Row(number, cells))
        if row.get(f"{_EXCEL}Hidden") == "1":
            hidden.add(number)
        number += int(row.get(f"{_EXCEL}Span", 0))
    filled = [rows[row.number] for row in filled_rows((row.cells for row in rows), path, first=0)]
    return Sheet(page.get(f"{_EXCEL}Name"), with_merged_cells(filled, merges), frozenset(hidden))


def _excel_value(cell: etree._Element) -> Any:
    if (data := cell.find(f"{_EXCEL}Data")) is None:
        return Formula(formula) if (formula := cell.get(f"{_EXCEL}Formula")) else None
    text = _text_in(data)
    if data.get(f"{_EXCEL}Type") == "Number" and text.strip():
        return float(text)
    # A time of day is stored on the day before Excel's first, and a duration on the days from then.
    if data.get(f"{_EXCEL}Type") == "DateTime" and text.startswith(("1899-", "1900-")):
        return as_duration(datetime.fromisoformat(text))
    return text


def _text_in(element: etree._Element) -> str:
    return "".join(map(str, element.itertext())) if len(element) else element.text or ""
