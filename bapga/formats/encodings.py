"""Decodes a file's bytes."""

from pathlib import Path

import chardet

from bapga.errors import field_error, file_error
from bapga.model.text import log_notice

_WITH_MARK = ("utf-8-sig", "utf-16", "utf-32")
_UNICODE = (*_WITH_MARK, "ascii", "utf-8", "utf-16-le", "utf-16-be")

# Windows' code pages: Western, Chinese, Korean, traditional Chinese, Japanese, Cyrillic, Central European.
_CODE_PAGES = ("cp1252", "gb18030", "cp949", "big5hkscs", "cp932", "cp1251", "cp1250")


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """Decode bytes to text with plain newlines. A byte-order mark overrides `encoding`. Raises InputError."""
    found = chardet.detect(
        data.removesuffix(b"\x1a"),
        max_bytes=len(data) + 1,
        compat_names=False,
        include_encodings=_UNICODE + _CODE_PAGES,
    )["encoding"]
    name = found if found in _WITH_MARK else encoding or found or "utf-8"
    try:
        text = data.decode(name)
    except LookupError:
        raise field_error("encoding", f"{name!r} is not known; usual ones are utf-8, cp1252, gbk and cp949") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise file_error(path, f"line {line} is not {name.upper()} text; save the file as UTF-8", row=line) from None
    if name in _CODE_PAGES and not encoding:
        log_notice(f"{path}: is not UTF-8, and was read as {name}. If names look wrong, give --encoding.")
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
