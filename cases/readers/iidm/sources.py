"""Checking European files and handing them to pypowsybl, which sees only bytes that we have read."""

import io
import logging
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any
from xml.parsers import expat

from ....decode.binary import check_expansion, damage_as_input_error, read_bytes
from ....decode.text import decode_text
from ....errors import Incomplete, InputError, at, missing_extra
from ....grid.model.network import Network
from .convert import network_from_iidm

_BOUNDARY = re.compile(r"boundary|(?:EQ|TP)_?BD|(?:^|[_-])BD(?:[_.-]|$)", re.IGNORECASE)
_ARCHIVE_DEPTH = 3
_XML_DEPTH = 100
_CUT_XML = {
    expat.errors.codes[cause]
    for cause in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}
_UCTE_WIDTHS = {"##N": 64, "##L": 44, "##T": 69}  # up to each block's last field that must be there


def is_boundary_set(path: Path) -> bool:
    """Whether the name is that of a CGMES boundary set, which goes with cases but is not one."""
    return path.suffix.casefold() in (".zip", ".xml") and bool(_BOUNDARY.search(path.name))


def read_xiidm(data: bytes) -> Network:
    text = _checked_xml(data)
    if "<rdf:RDF" in text[:10_000]:
        raise InputError("this is one profile of a CGMES model: put all of them in one zip archive")
    return _imported("XIIDM file", lambda powsybl: powsybl.load_from_string("case.xiidm", text))


def read_ucte(text: str) -> Network:
    _check_ucte_is_whole(text)
    lines = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
    return _imported("UCTE-DEF file", lambda powsybl: powsybl.load_from_string("case.uct", lines))


def read_cgmes(data: bytes, path: Path) -> Network:
    """A zip archive of profiles. Without a boundary set of its own, it takes the one beside it."""
    profiles = dict(_Unpacker(len(data)).profiles(data))
    if not profiles:
        raise InputError("not a CGMES model: the archive holds no XML files")
    if all(map(_BOUNDARY.search, profiles)):
        raise InputError("this is a CGMES boundary set: name the model that it goes with")
    if not any(map(_BOUNDARY.search, profiles)):
        profiles = _boundary_beside(path) | profiles
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in profiles.items():
            with at(name):
                archive.writestr(name, _checked_xml(content, cut=InputError))
    hint = "" if any(map(_BOUNDARY.search, profiles)) else " (no boundary set is in the archive or beside it)"
    return _imported(f"CGMES model{hint}", lambda powsybl: powsybl.load_from_binary_buffer(packed))


def _imported(kind: str, load: Callable[[Any], Any]) -> Network:
    # On import it tells standard error of optional parts that we do not use.
    logging.getLogger("powsybl").setLevel(logging.ERROR)
    try:
        import pypowsybl
    except ImportError:
        raise missing_extra("europe", "reading CGMES, UCTE-DEF and XIIDM") from None
    with damage_as_input_error(kind):
        model = load(pypowsybl.network)
    try:
        return network_from_iidm(model)
    except ArithmeticError:
        raise InputError(f"not a usable {kind}: a voltage or a power in it is 0 or absurdly large") from None
    except pypowsybl.PyPowsyblError as error:
        raise InputError(f"not a usable {kind}: {str(error)[:200]}") from None


class _Unpacker:
    """Profiles are often zipped one by one, and those archives zipped together."""

    def __init__(self, packed_bytes: int) -> None:
        self._packed_bytes = packed_bytes
        self._size_bytes = 0

    def profiles(self, data: bytes, depth: int = 1) -> Iterator[tuple[str, bytes]]:
        if depth > _ARCHIVE_DEPTH:
            raise InputError(f"archives are nested more than {_ARCHIVE_DEPTH} deep")
        if depth == 1 and b"PK".startswith(data[:2]) and not _has_directory(data):
            raise Incomplete("the zip archive is cut short")
        with damage_as_input_error("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in archive.infolist():
                name = PurePosixPath(member.filename.replace("\\", "/"))
                if name.suffix.casefold() in (".xml", ".zip") and not name.name.startswith("."):
                    self._size_bytes += member.file_size
                    check_expansion(self._packed_bytes, self._size_bytes)
                    with archive.open(member) as file:
                        content = file.read(member.file_size + 1)
                    if name.suffix.casefold() == ".zip":
                        yield from self.profiles(content, depth + 1)
                    else:
                        yield f"{name.stem}.xml", content


def _has_directory(data: bytes) -> bool:
    """Whether the last closing record is whole and the archive's own.

    A file that is cut short may end in that of an archive inside it, whose offsets count from elsewhere.
    """
    start = data.rfind(b"PK\5\6")
    if start < 0 or len(data) < start + 22:
        return False
    if data[start - 20 : start].startswith(b"PK\6\7"):  # ZIP64, which points to a longer record
        return data.startswith(b"PK\6\6", int.from_bytes(data[start - 12 : start - 4], "little"))
    size, offset = struct.unpack_from("<LL", data, start + 12)
    return offset + size == start


def _boundary_beside(path: Path) -> dict[str, bytes]:
    beside = sorted(other for other in path.parent.iterdir() if is_boundary_set(other) and other != path)
    profiles: dict[str, bytes] = {}
    for other in beside:
        data = read_bytes(other)
        with at(other):
            zipped = other.suffix.casefold() == ".zip"
            profiles.update(_Unpacker(len(data)).profiles(data) if zipped else {other.name: data})
    if len(profiles) > 2:  # equipment and topology
        names = ", ".join(other.name for other in beside[:5])
        raise InputError(
            f"more than one boundary set is beside it ({names}): put the right one in the archive"
        )
    return profiles


def _checked_xml(data: bytes, cut: type[InputError] = Incomplete) -> str:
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


def _check_ucte_is_whole(text: str) -> None:
    """The format has no closing mark, so this goes by what a whole file would have."""
    blocks: dict[str, list[str]] = {}
    block = ""
    for line in text.split("\n"):
        if line.startswith("##") and not line.startswith("##Z"):
            block = line[:4].strip()
            blocks.setdefault(block, [])
        elif line.strip() and not line.startswith("##") and block:
            blocks[block].append(line)
    last_line = text[text.rfind("\n") + 1 :]
    if not blocks.get("##L") and not blocks.get("##T"):
        raise Incomplete("the file has no lines or transformers: it is cut short, or not UCTE-DEF")
    if last_line.strip() and not last_line.startswith("##") and len(last_line) < _UCTE_WIDTHS.get(block, 0):
        raise Incomplete("the file is cut short in its last record")
    if block in ("##L", "##T"):
        joined = {
            node
            for kind in ("##L", "##T")
            for line in blocks.get(kind, ())
            for node in (line[:8], line[9:17])
        }
        for node in (line[:8] for line in blocks.get("##N", ())):
            if node not in joined and not node.startswith("X"):
                raise Incomplete(f"the file is cut short: it has no branch at node {node!r} and no ##R block")
