"""Checking XML before another parser sees it."""

import re
from xml.parsers import expat

from ....decode.text import decode_text
from ....errors import Incomplete, InputError

_XML_DEPTH = 100
_CUT_XML = {
    expat.errors.codes[cause]
    for cause in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}


def checked_xml(data: bytes, cut: type[InputError] = Incomplete) -> str:
    """The text without its declaration, whose encoding no longer holds."""
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", "", decode_text(data))
    parser = expat.ParserCreate()
    depth = 0

    def refuse_entities(*_: object) -> None:
        raise InputError("has a DOCTYPE, which could pull in other files and which no case needs")

    def descend(levels: int) -> None:
        nonlocal depth
        depth += levels
        if depth > _XML_DEPTH:
            raise InputError(
                f"line {parser.CurrentLineNumber}: elements are nested more than {_XML_DEPTH} deep"
            )

    parser.StartDoctypeDeclHandler = refuse_entities
    parser.StartElementHandler = lambda *_: descend(1)
    parser.EndElementHandler = lambda *_: descend(-1)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if error.code in _CUT_XML:
            raise cut(f"line {error.lineno}: the file is cut short") from None
        raise InputError(
            f"line {error.lineno}: not well-formed XML: {expat.ErrorString(error.code)}"
        ) from None
    return text
