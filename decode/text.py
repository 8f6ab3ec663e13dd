"""Bytes to text: byte-order marks, UTF-16, legacy code pages and the three kinds of line end."""

import codecs
import re
from pathlib import Path

from .binary import read_bytes

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WESTERN = "cp1252"
_LATIN_PAGES = [_WESTERN, "cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_HANGUL = re.compile(rb"(?:[\x00-\x7f]|[\xa1-\xc8][\xa1-\xfe])*+.?", re.DOTALL)
_NOT_ASCII_WORD = re.compile(rb"[A-Za-z]{0,20}+[\x80-\xff][A-Za-z\x80-\xff]{0,40}")


class TextDecoder:
    """Decodes a stream piece by piece, with line ends as `\\n`."""

    def __init__(self) -> None:
        self._first_bytes = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._after_carriage_return = False

    def add(self, data: bytes, final: bool = False) -> str:
        if self._decoder is None:
            data = self._first_bytes = self._first_bytes + data
            if len(data) < 4 and not final:
                return ""
            wide, self._first_bytes = _wide_encoding(data), b""
            self._decoder = codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "strict")
        try:
            text = self._decoder.decode(data, final)
        except UnicodeDecodeError:
            data = (self._decoder.getstate()[0] + data).removeprefix(codecs.BOM_UTF8)
            self._decoder = codecs.getincrementaldecoder(_code_page(data))("replace")
            text = self._decoder.decode(data, final)
        if not text:
            return ""
        if self._after_carriage_return:  # the last piece may have ended in the middle of a CR LF
            text = text.removeprefix("\n")
        self._after_carriage_return = text.endswith("\r")
        # Files that were joined together have byte-order marks in the middle too.
        return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")


def decode_text(data: bytes) -> str:
    """The text, with line ends as `\\n` and without the end-of-file mark of DOS."""
    return TextDecoder().add(data, final=True).removesuffix("\x1a")


def read_text(path: Path) -> str:
    """A whole file as text, with line ends as `\\n`."""
    return decode_text(read_bytes(path))


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    match [byte == 0 for byte in start[:4]]:
        case [False, True, False, True]:
            return "utf-16-le"
        case [True, False, True, False]:
            return "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """The likeliest code page. Digits and separators are the same in all, so only names depend on it."""
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 20) if first else 0
    window = data[start : start + 100_000]
    as_utf8 = window.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 2 * as_utf8.count("\ufffd"):  # UTF-8 with a stray byte
        return "utf-8"
    if _is_japanese(window):
        return "cp932"
    words = list(dict.fromkeys(_NOT_ASCII_WORD.findall(window)))[:200]
    sample = b" ".join(words)
    # Latin scripts have an accent here and there; the others have whole words outside ASCII.
    latin = 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) <= sum(byte > 127 for byte in sample)
    if latin and _reads_as_western(sample):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=_LATIN_PAGES if latin else _OTHER_PAGES).best()
    if best and best.encoding == "cp949" and not _HANGUL.fullmatch(sample):
        return "gb18030"  # a short Chinese name passes for Korean
    return best.encoding if best else _WESTERN


def _is_japanese(data: bytes) -> bool:
    """Shift JIS has ASCII for the second byte of many characters, so its words look like accented Latin."""
    lead_bytes_in_a_row = re.search(rb"(?:[\x81-\x84\x88-\x9f][\x40-\x7e\x80-\xfc]){2}", data)
    text = data.decode("cp932", "replace")[:-1]
    return bool(lead_bytes_in_a_row) and not re.search("[\ufffd\ue000-\uf8ff]|[a-z][\u4e00-\u9fff]", text)


def _reads_as_western(sample: bytes) -> bool:
    """Text in another code page, decoded as cp1252, has undefined bytes or symbols inside words."""
    text = sample.decode(_WESTERN, "replace")
    return not re.search(r"\ufffd|[^\W\d_][¡-¬®¯±³¶¸¹»-¿‚„†‡ˆ‰Ÿ][^\W\d_]|[£¥³¹][a-z]", text)
