"""Finding the profiles of a CGMES model, in its zip archive and beside it."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ....decode.binary import check_expansion, damage_as_input_error, read_bytes
from ....errors import Incomplete, InputError, at

_BOUNDARY = re.compile(r"boundary|(?:EQ|TP)_?BD|(?:^|[_-])BD(?:[_.-]|$)", re.IGNORECASE)
_ARCHIVE_DEPTH = 3


def is_boundary_set(path: Path) -> bool:
    """Whether the name is that of a CGMES boundary set, which goes with cases but is not one."""
    return path.suffix.casefold() in (".zip", ".xml") and is_boundary_name(path.name)


def is_boundary_name(name: str) -> bool:
    return bool(_BOUNDARY.search(name))


def cgmes_profiles(data: bytes, path: Path) -> dict[str, bytes]:
    """By file name. An archive without a boundary set of its own takes the one beside it."""
    profiles: dict[str, bytes] = {}
    for name, content in _Unpacker(len(data)).profiles(data):
        # Each area's folder may use the same names, and may hold its own copy of the boundary set.
        if profiles.get(name, content) != content and not is_boundary_name(name):
            name = f"{len(profiles)}_{name}"
        profiles[name] = content
    if not profiles:
        raise InputError("not a CGMES model: the archive holds no XML files")
    if all(map(is_boundary_name, profiles)):
        raise InputError("this is a CGMES boundary set: name the model that it goes with")
    return profiles if any(map(is_boundary_name, profiles)) else _boundary_beside(path) | profiles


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
