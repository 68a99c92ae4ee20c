"""Finds in an xlsx workbook's XML what calamine does not report: errors, formulas without results, and hidden rows.

It searches the bytes, because parsing a large sheet a second time would take several times as long as reading it.
"""

import functools
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path

from bapga.formats.sheets.sheet import Formula, Row, Sheet, check_extent
from bapga.formats.sheets.xml_workbook import parse_xml

# A private-use character, which marks the text of a formula on its way through calamine.
_MARK = "\ue000"

# Without a reference from column CA or row 200,000 on, the cells lie close enough together.
_FAR_REFERENCE = re.compile(rb"""r=["'](?:(?:[A-Z]{3,}+|[C-Z][A-Z]|[a-z]++)\d|[A-Z]{0,2}+(?:[2-9]\d{5}|\d{7}))""")
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")


class XlsxSurvey:
    """Surveys a workbook's unpacked `parts`, and rewrites errors and formulas without results in them as text.

    Raises InputError if a sheet is too large.
    """

    def __init__(self, parts: dict[str, bytes], path: Path) -> None:
        book_part = next(name for name in parts if name.lower().endswith("workbook.xml"))
        book = parse_xml(parts[book_part])
        # Programs that cannot calculate write 0 for each result, and ask for a calculation when the file is opened.
        awaits_calculation = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iter("{*}calcPr"))
        self._is_1904 = any(one.get("date1904") in ("1", "true") for one in book.iter("{*}workbookPr"))
        self._hidden: dict[str, frozenset[int]] = {}
        self._with_formulas: set[str] = set()
        targets = _targets(parts, book_part)
        for entry in book.iter("{*}sheet"):
            relation = next((str(value) for key, value in entry.attrib.items() if str(key).endswith("}id")), "")
            if not (part := targets.get(relation)):
                continue
            name, xml = entry.get("name", ""), parts[part]
            prefix = found[1] if (found := re.search(rb"<(\w+:|)sheetData", xml)) else b""
            if _FAR_REFERENCE.search(xml) or b"<%bc>" % prefix in xml:
                check_extent(*_extent(xml, prefix), path)
            self._hidden[name] = frozenset(_hidden_rows(xml, prefix))
            if (marked := _with_formulas_marked(xml, prefix, awaits_calculation)) is not xml:
                self._with_formulas.add(name)
            parts[part] = marked.replace(b' t="e"', b' t="str"') if b"#" in marked else marked

    def completed(self, sheet: Sheet) -> Sheet:
        """Add the survey's findings to a sheet as calamine read it."""
        rows = list(map(_with_formulas, sheet.rows)) if sheet.name in self._with_formulas else sheet.rows
        return Sheet(sheet.name, rows, self._hidden.get(sheet.name or "", frozenset()), counts_from_1904=self._is_1904)


def _targets(parts: dict[str, bytes], book_part: str) -> dict[str, str | None]:
    """Return the names of the parts that the workbook refers to, by the id of the relation."""
    folder, name = posixpath.split(book_part)
    by_lower_case = {part.lower(): part for part in parts}
    relations = parse_xml(parts[by_lower_case[posixpath.join(folder, "_rels", f"{name}.rels").lower()]])
    targets = {one.get("Id", ""): one.get("Target", "").lower() for one in relations}
    return {
        relation: by_lower_case.get(posixpath.normpath(posixpath.join(folder.lower(), target)).lstrip("/"))
        or by_lower_case.get(target)
        for relation, target in targets.items()
    }


def _extent(xml: bytes, prefix: bytes) -> tuple[int, int]:
    """Return the last row and the last column that have a value, counted from 1."""
    rows, columns, tag = 0, 0, b"<%bc" % prefix
    filled = re.compile(rb"""%b(?:\s[^>]*?\br=["']([A-Za-z]+)|\s|(?=>))[^>]*(?<!/)>\s*<(?!/)""" % tag)
    for number, attributes_end, end in _rows(xml, prefix):
        if letters := filled.findall(xml, attributes_end, end):
            last = functools.reduce(lambda total, sign: 26 * total + sign - 64, letters[-1].upper(), 0)
            # A cell without a reference follows the one before it.
            rows, columns = max(rows, number), max(columns, last or xml.count(tag, attributes_end, end))
    return rows, columns


def _rows(xml: bytes, prefix: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield each row's number, and where its cells begin and end."""
    number, starts = 0, list(re.finditer(rb"<%brow(?:\s[^>]*)?>" % prefix, xml))
    for start, end in zip(starts, [*(one.start() for one in starts[1:]), len(xml)], strict=False):
        number = int(found[1]) if (found := re.search(rb"""\sr=["'](\d+)""", start[0])) else number + 1
        yield number, start.end(), end


def _hidden_rows(xml: bytes, prefix: bytes) -> Iterator[int]:
    if _HIDDEN.search(xml):
        for number, attributes_end, _ in _rows(xml, prefix):
            if _HIDDEN.search(xml, xml.rfind(b"<", 0, attributes_end), attributes_end):
                yield number


def _with_formulas_marked(xml: bytes, prefix: bytes, awaits_calculation: bool) -> bytes:
    """Turn each formula without a result into a marked text. Return `xml` itself if there is none."""
    zero = rb"(?:-?0(?:\.0+)?)?" if awaits_calculation else b""
    formula = rb"<%bf(?:\s[^>]*)?(?:/>|>([^<]*)</%bf>)\s*(?:<%bv ?/>|<%bv>%b</%bv>)?\s*(?=</)"
    pieces, done = [], 0
    for found in re.finditer(formula % (prefix, prefix, prefix, prefix, zero, prefix), xml):
        start = xml.rfind(b"<%bc" % prefix, done, found.start())
        tag = xml[start : found.start()]
        # An empty text is a result, and so is a formula that only quotes a text, as in ="007".
        if re.search(rb"""\st=["']str""", tag) and b"v>0" not in found[0]:
            continue
        text = b"=" + (found[1] or b"...")
        mark = b"" if re.fullmatch(rb'=(?:"|&quot;)[^"&]*(?:"|&quot;)', text) else _MARK.encode()
        tag = re.sub(rb"""\st=["']\w+["']""", b"", tag).replace(b">", b' t="str">', 1)
        pieces += [xml[done:start], tag, b"<%bv>%b%b</%bv>" % (prefix, mark, text, prefix)]
        done = found.end()
    return b"".join([*pieces, xml[done:]]) if pieces else xml


def _with_formulas(row: Row) -> Row:
    cells = [Formula(cell[1:]) if isinstance(cell, str) and cell.startswith(_MARK) else cell for cell in row.cells]
    return Row(row.number, cells)
