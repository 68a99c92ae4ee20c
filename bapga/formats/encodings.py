"""Decodes a file's bytes. Only a legacy code page has to be guessed, and then the user is told."""

import codecs
import contextlib
import re
from collections.abc import Callable
from pathlib import Path

from bapga.errors import InputError, field_error, file_error
from bapga.model.text import log_notice

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# Windows' code pages: Western, Chinese, Korean, traditional Chinese, Japanese, Cyrillic, Central European.
CODE_PAGES = ("cp1252", "gb18030", "cp949", "cp950", "cp932", "cp1251", "cp1250")

# Web pages name these encodings, and mean Windows' larger ones.
_SUPERSETS = {"iso-8859-1": "cp1252", "gb2312": "gb18030", "euc-kr": "cp949", "shift_jis": "cp932", "big5": "cp950"}

_SAMPLE = 100_000

# Scores the decoded start of a file: the higher, the likelier the encoding.
Judge = Callable[[str], int]


def decode(
    data: bytes, path: Path, encoding: str | None = None, judge: Judge = lambda text: 0, declared: str | None = None
) -> str:
    """Decode bytes to text with plain newlines. Raises InputError.

    A byte-order mark overrides `encoding`. `judge` scores the readings under each code page, if one must be guessed.
    `declared` is the encoding that the text itself names, which counts only if the bytes are not UTF-8.
    """
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or _wide_encoding(data) or "utf-8")
    except LookupError:
        raise field_error(
            "encoding", f"{encoding!r} is not known; usual ones are utf-8, cp1252, gbk and cp949"
        ) from None
    except UnicodeError as error:
        if declared and not encoding:
            with contextlib.suppress(InputError):
                return decode(data, path, _SUPERSETS.get(declared.lower(), declared))
        if encoding or _is_mostly_utf8(data) or b"\0" in data or not (guess := _code_page(data, judge)):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise file_error(
                path, f"line {line} is not {encoding or 'UTF-8'} text; save the file as UTF-8", row=line
            ) from None
        log_notice(
            f"{path}: is not UTF-8, and was read as {guess}. If names look wrong, save it as UTF-8 or give --encoding."
        )
        text = data.decode(guess)
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 without a byte-order mark from its ASCII characters, whose other byte is zero."""
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    return None if max(even, odd) <= len(data[:400]) // 8 else "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > 3 * broken


def _code_page(data: bytes, judge: Judge) -> str | None:
    """Guess the code page: the one that `judge` scores highest, with ties settled by the bytes themselves."""
    scores = {}
    for page in CODE_PAGES:
        with contextlib.suppress(UnicodeError):
            scores[page] = judge(data.decode(page)[:_SAMPLE])
    best = [page for page, score in scores.items() if score == max(scores.values())]
    # Accents come singly among plain letters, and other scripts in runs. Detectors are poor at so few accents.
    if "cp1252" in best and not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    if len(best) > 1:
        import charset_normalizer

        non_ascii = b"\n".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:_SAMPLE]))
        if found := charset_normalizer.from_bytes(non_ascii, cp_isolation=best).best():
            return found.encoding
    return next(iter(best), None)
