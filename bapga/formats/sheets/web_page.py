"""Reads the tables of a web page as a browser shows them."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from selectolax.lexbor import LexborHTMLParser, LexborNode

from bapga.errors import file_error
from bapga.formats.sheets.sheet import MOST_COLUMNS, MOST_ROWS, Row, Sheet, check_extent, filled_rows

MOST_OPEN_TAGS, MOST_OPEN_STYLES = 20_000, 500

_STYLES = "b|big|code|em|font|i|nobr|s|small|strike|strong|tt|u"
_STYLE_TAG = re.compile(rf"/?(?:{_STYLES})\b", re.I)
_NESTING_TAG = re.compile(rf"<(/?(?:{_STYLES}|div|span|table|center|section|ul|ol|blockquote)\b[^<>]*)", re.I)
_HIDDEN_STYLE = re.compile(r"display\s*:\s*none", re.I)

# A browser shows a table's sections in this order, wherever they stand.
_SECTIONS = ("thead", "tbody", "tfoot")


def read_web_page(text: str, path: Path) -> list[Sheet]:
    """Read each table as a sheet, which is named by its number if there are several. Raises InputError.

    A heading or caption becomes a row above its table, since it may give the day or say that the calls are off.
    """
    _refuse_open_tags(text, path)
    page, sheets, title = _as_shown(LexborHTMLParser(text)), list[Sheet](), ""
    first_cells: list[str] = []
    for node in page.css("h1, h2, h3, h4, table"):
        if node.tag != "table":
            title = node.text()
        elif (sheet := _sheet(node, path)).rows:
            title = next((child.text() for child in node.iter() if child.tag == "caption"), title)
            if not (sheets and _continues(sheet, sheets[-1], first_cells)):
                sheets.append(Sheet(None, []))
                first_cells = list(sheet.rows[0].cells)
            above = _joined(sheets.pop(), Sheet(None, [Row(1, [title])] * bool(title.strip())))
            sheets.append(_joined(above, sheet))
            title = ""
    if not sheets:
        raise file_error(path, "is a web page or XML with no table in it; save the list as .xlsx or as CSV")
    return [sheet._replace(name=f"table {number}") for number, sheet in enumerate(sheets, 1)] if sheets[1:] else sheets


def _refuse_open_tags(text: str, path: Path) -> None:
    """HTML's rules take time for each open tag at every later one, and copy each open style into every paragraph."""
    tags = Counter(_NESTING_TAG.findall(text))
    styles = {tag: count for tag, count in tags.items() if _STYLE_TAG.match(tag)}
    still_open, open_styles = (sum(-n if tag[0] == "/" else n for tag, n in one.items()) for one in (tags, styles))
    if still_open > MOST_OPEN_TAGS or min(open_styles, len(styles)) > MOST_OPEN_STYLES:
        limits = f"{MOST_OPEN_TAGS:,} tags, or {MOST_OPEN_STYLES} different styles,"
        raise file_error(path, f"is past the limit of {limits} that are never closed; save the list as CSV")


def _as_shown(page: LexborHTMLParser) -> LexborHTMLParser:
    """Make the page's text what a reader sees of it."""
    page.strip_tags(["script", "style", "noscript", "select"])
    for gap in page.css("br, p, div, li"):
        gap.insert_after("\n")
    for field in page.css("input[value]"):
        if (field.attributes.get("type") or "text").lower() in ("text", "number", "date", "datetime-local", "time"):
            field.insert_after(field.attributes["value"] or "")
    # Sortable tables hide a key beside a cell's text. A hidden row or table is still read.
    for node in reversed(page.css("[hidden], [style]")):
        if node.tag in ("span", "div", "p", "a", "font") and _is_hidden(node) and not node.css_first("table"):
            node.decompose()
    for mark in page.css("sup"):
        # A footnote's mark is no part of the figure before it.
        mark.replace_with("" if len(mark.text().strip("[]() ")) <= 1 or mark.text().isalpha() else f" {mark.text()}")
    _strike_out(page)
    return page


def _strike_out(page: LexborHTMLParser) -> None:
    """Drop what is struck out beside its correction, and note in a row if most of it is struck out."""
    struck = "s, strike, del, [style*=line-through]"
    for row in (row for row in (page.css("tr") if page.css_first(struck) else ()) if not row.css_first("table")):
        cells = [cell for cell in row.iter() if cell.text().strip()]
        whole = [cell for cell in cells if any(old.text().strip() == cell.text().strip() for old in cell.css(struck))]
        for cell in (cell for cell in cells if cell not in whole):
            for old in reversed(cell.css(struck)):
                old.decompose()
        if cells and ("line-through" in (row.attributes.get("style") or "") or 2 * len(whole) > len(cells)):
            row.inner_html = f"{row.inner_html}<td>struck out</td>"


def _is_hidden(node: LexborNode) -> bool:
    attributes = node.attributes
    return "hidden" in attributes or bool(_HIDDEN_STYLE.search(attributes.get("style") or ""))


def _sheet(table: LexborNode, path: Path) -> Sheet:
    parts = sorted((one for one in table.iter() if one.tag in _SECTIONS), key=lambda one: _SECTIONS.index(str(one.tag)))
    sections = [[row for row in part.iter() if row.tag == "tr"] for part in parts]
    rows = enumerate((row for section in sections for row in section), 1)
    is_nested = len(table.css("table")) > 1
    texts = (row for section in sections for row in _laid_out(section, is_nested, path))
    return Sheet(None, filled_rows(texts, path), frozenset(number for number, row in rows if _is_hidden(row)))


def _laid_out(rows: list[LexborNode], is_nested: bool, path: Path) -> Iterator[list[str]]:
    """Yield a section's texts. A cell over several rows counts in each, and one over several columns in the first."""
    reaching_down: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(rows):
        texts: list[str] = []
        reaching_down = {column: cell for column, cell in reaching_down.items() if cell[0] > number}
        for cell in (cell for cell in row.iter() if cell.tag in ("td", "th")):
            while len(texts) in reaching_down:
                texts.append(reaching_down[len(texts)][1])
            # A cell that holds a table only lays out the page.
            own = ["" if is_nested and cell.css_first("table") else cell.text()]
            if spans := cell.attributes:
                own += [""] * (min(_span(spans.get("colspan")), MOST_COLUMNS - len(texts)) - 1)
                # A rowspan of 0 reaches to the end of the section.
                if (height := _span(spans.get("rowspan")) or MOST_ROWS) > 1:
                    reaching_down |= {column: (number + height, text) for column, text in enumerate(own, len(texts))}
            texts += own
        last = max(reaching_down, default=-1)
        yield texts + [reaching_down.get(column, (0, ""))[1] for column in range(len(texts), last + 1)]
        check_extent(number, min(len(texts), MOST_COLUMNS), path)


def _span(text: str | None) -> int:
    return int(found[1]) if (found := re.match(r"\s*(\d{1,6})", text or "")) else 1


def _continues(sheet: Sheet, above: Sheet, first_above: list[str]) -> bool:
    """Return whether a table goes on from the one above: with the same header, or with as many columns and none."""
    first = sheet.rows[0].cells
    has_figures = any(re.match(r"\s*\d", text) for text in first)
    is_same = [text.split() for text in first] == [text.split() for text in first_above]
    return is_same or (has_figures and len(first) == len(above.rows[-1].cells) > 1)


def _joined(above: Sheet, below: Sheet) -> Sheet:
    shift = above.rows[-1].number if above.rows else 0
    above.rows.extend(Row(row.number + shift, row.cells) for row in below.rows)
    return above._replace(hidden_rows=above.hidden_rows | {number + shift for number in below.hidden_rows})
