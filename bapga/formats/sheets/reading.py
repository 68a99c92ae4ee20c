"""Reads a file's tables as sheets of rows. The content tells the format, since exports often have a wrong ending."""

import re
from pathlib import Path

from bapga.formats.encodings import decode
from bapga.formats.files import read_bytes
from bapga.formats.sheets.delimited import HeaderJudge, read_delimited
from bapga.formats.sheets.records import is_json, read_records
from bapga.formats.sheets.sheet import Sheet

# The endings of files that can only be tables.
SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")

_WEB_PAGE = re.compile(r"\s*<(?:[!?]|html|table|(?s:.*?)<t(?:able|r|d)[\s>])", re.I)


def read_sheets(path: Path, judge: HeaderJudge, encoding: str | None = None) -> list[Sheet]:
    """Read a file's sheets, visible ones first. Raises InputError.

    `judge` scores rows as headers, which decides a CSV file's separator.
    """
    data = read_bytes(path)
    # The readers' libraries are imported only for a file that needs them.
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        from bapga.formats.sheets.xls import read_xls

        return read_xls(data, path, encoding)
    if data.startswith(b"PK\x03\x04"):
        from bapga.formats.sheets.workbooks import read_workbook

        return read_workbook(data, path)
    text = decode(data, path, encoding)
    if is_json(text):
        return read_records(text, path, judge)
    if re.match(r"\s*<(?s:.*?)(?<=[<:])Workbook\s", text[:5000]):
        from bapga.formats.sheets.xml_workbook import read_xml_workbook

        return read_xml_workbook(text, path)
    if _WEB_PAGE.match(text):
        from bapga.formats.sheets.web_page import read_web_page

        return read_web_page(text, path)
    return [read_delimited(text, path, judge)]
