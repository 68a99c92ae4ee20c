"""Reads the tables of a web page, and Excel 2003's XML. Web sites offer both as "Excel files"."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from bapga.errors import InputError, file_error
from bapga.formats.sheets.sheet import MOST_COLUMNS, Formula, Row, Sheet, check_extent, filled_rows, with_merged_cells

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_HIDDEN_STYLE = re.compile(r"display: ?none", re.I)


def parse_xml(data: bytes, encoding: str | None = None) -> etree._Element:
    """Parse XML without expanding its entities or fetching anything."""
    return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, encoding=encoding))


def read_markup(text: str, path: Path) -> list[Sheet]:
    """Read a web page's tables, or the sheets of an XML workbook. Raises InputError."""
    if re.search(r"<(\w+:)?Workbook\s", text[:5000]):
        try:
            pages = parse_xml(text.lstrip().encode(), "utf-8").iter(f"{_EXCEL}Worksheet")
            return [_excel_sheet(page, path) for page in pages]
        except InputError:
            raise
        except (etree.XMLSyntaxError, ValueError) as error:
            raise file_error(path, f"is not valid XML: {error}") from None
    return _web_tables(text, path)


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
    # A time of day is stored on the day before Excel's first.
    return text.removeprefix("1899-12-31T") if data.get(f"{_EXCEL}Type") == "DateTime" else text


def _text_in(element: etree._Element) -> str:
    return "".join(map(str, element.itertext())) if len(element) else element.text or ""


def _web_tables(text: str, path: Path) -> list[Sheet]:
    """Read each table as a sheet, which is named by its number if there are several."""
    page = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True))
    sheets: list[Sheet] = []
    if page is not None:
        etree.strip_elements(page, "script", "style", with_tail=False)
        for gap in page.iter("br", "p", "div"):
            gap.tail = f"\n{gap.tail or ''}"
        # Sortable tables hide a key beside a cell's text.
        for key in (key for key in page.iter("span") if _is_hidden(key)):
            key.text = ""
        for table in page.iter("table"):
            if (sheet := _web_table(table, path)).rows:
                sheets += [_joined(sheets.pop(), sheet)] if sheets and _continues(sheet, sheets[-1]) else [sheet]
    if not sheets:
        raise file_error(path, "is a web page or XML with no table in it; save the list as .xlsx or as CSV")
    return [sheet._replace(name=f"table {number}") for number, sheet in enumerate(sheets, 1)] if sheets[1:] else sheets


def _web_table(table: etree._Element, path: Path) -> Sheet:
    rows = list(_own_rows(table))
    hidden = (number for number, row in enumerate(rows, 1) if _is_hidden(row))
    return Sheet(None, filled_rows(_laid_out(rows, path), path), frozenset(hidden))


def _is_hidden(element: etree._Element) -> bool:
    return element.get("hidden") is not None or bool(_HIDDEN_STYLE.search(element.get("style", "")))


def _own_rows(element: etree._Element) -> Iterator[etree._Element]:
    """Yield a table's rows, but not those of the tables within its cells."""
    for child in element:
        if child.tag == "tr":
            yield child
        elif child.tag != "table":
            yield from _own_rows(child)


def _laid_out(rows: list[etree._Element], path: Path) -> Iterator[list[str]]:
    """Yield the rows' texts. A cell over several rows counts in each, and one over several columns in the first."""
    reaching_down: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(rows):
        texts: list[str] = []
        reaching_down = {column: cell for column, cell in reaching_down.items() if cell[0] > number}
        for cell in row.iterchildren("td", "th"):
            while len(texts) in reaching_down:
                texts.append(reaching_down[len(texts)][1])
            # A cell that holds a table only lays out the page.
            own = ["" if len(cell) and cell.find(".//table") is not None else _text_in(cell)]
            if cell.attrib:
                own += [""] * (min(_span(cell, "colspan"), MOST_COLUMNS - len(texts)) - 1)
                if (height := _span(cell, "rowspan")) > 1:
                    reaching_down |= {column: (number + height, text) for column, text in enumerate(own, len(texts))}
            texts += own
        last = max(reaching_down, default=-1)
        yield texts + [reaching_down.get(column, (0, ""))[1] for column in range(len(texts), last + 1)]
        check_extent(number, min(len(texts), MOST_COLUMNS), path)


def _span(cell: etree._Element, name: str) -> int:
    return int(found[0]) if (found := re.match(r"\d{1,6}", cell.get(name, "").strip())) else 1


def _continues(sheet: Sheet, above: Sheet) -> bool:
    """Return whether a table goes on from the one above: with the same header, or with as many columns and none."""
    first = sheet.rows[0].cells
    has_figures = any(re.match(r"\s*\d", text) for text in first)
    return first == above.rows[0].cells or (has_figures and len(first) == len(above.rows[-1].cells) > 1)


def _joined(above: Sheet, below: Sheet) -> Sheet:
    shift = above.rows[-1].number
    above.rows.extend(Row(row.number + shift, row.cells) for row in below.rows)
    return above._replace(hidden_rows=above.hidden_rows | {number + shift for number in below.hidden_rows})
