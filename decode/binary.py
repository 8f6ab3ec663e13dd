"""Reading files as bytes: gzip and bzip2 are decompressed, and the size limits are enforced."""

import bz2
import io
import re
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import Incomplete, InputError, at
from . import limits

_BZIP2 = re.compile(rb"BZh[1-9]")
_MAGIC_BYTES = 4


class Decompressor:
    """Decompresses gzip or bzip2 piece by piece. Data that starts as neither passes through unchanged."""

    def __init__(self) -> None:
        self._first_bytes: bytes | None = b""  # None once the format is known
        self._format = ""
        self._member: Any = None  # the decompressor, while inside one of the concatenated members
        self._bytes_in = self._bytes_out = 0

    def add(self, data: bytes) -> Iterator[bytes]:
        if self._first_bytes is not None:
            data = self._first_bytes + data
            if len(data) < _MAGIC_BYTES:
                self._first_bytes = data
                return
            self._first_bytes = None
            self._format = "gzip" if data.startswith(b"\x1f\x8b") else "bzip2" if _BZIP2.match(data) else ""
        if not self._format:
            yield data
            return
        self._bytes_in += len(data)
        try:
            for piece in self._decompress(data):
                self._bytes_out += len(piece)
                check_expansion(self._bytes_in, self._bytes_out, limits.STREAM_BYTES)
                yield piece
        except (zlib.error, OSError) as error:
            raise InputError(f"the {self._format} data is damaged: {error}") from None

    def end(self) -> bytes:
        """Call at the end of the input. Returns any bytes that were too few to tell the format."""
        if self._member is not None:
            raise Incomplete(f"the {self._format} data is cut short")
        return self._first_bytes or b""

    def _decompress(self, data: bytes) -> Iterator[bytes]:
        while True:
            if self._member is None:
                if not (data := data.lstrip(b"\0")):  # tapes and some copiers pad the end
                    return
                self._member = zlib.decompressobj(31) if self._format == "gzip" else bz2.BZ2Decompressor()
            piece = self._member.decompress(data, limits.CHUNK_BYTES)
            yield piece
            if self._member.eof:
                data, self._member = self._member.unused_data, None
            else:
                data = getattr(self._member, "unconsumed_tail", b"")
                if not data and not piece:
                    return


def check_expansion(packed_bytes: int, size_bytes: int, most_bytes: int = limits.WHOLE_BYTES) -> None:
    if size_bytes > most_bytes:
        raise InputError(f"larger than the limit of {limits.in_mib(most_bytes)} once decompressed")
    if size_bytes > max(limits.FREE_EXPANSION_BYTES, limits.EXPANSION * packed_bytes):
        raise InputError(
            f"expands past the limit of {limits.EXPANSION} times its size; if it is genuine, decompress it first"
        )


def check_archive(data: bytes) -> None:
    """Refuse a zip archive that is damaged or would unpack past the limits."""
    with damage_as_input_error("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_expansion(len(data), sum(member.file_size for member in archive.infolist()))


def read_bytes(path: Path) -> bytes:
    """A whole file, decompressed if it is gzip or bzip2."""
    decompressor, whole = Decompressor(), io.BytesIO()
    with at(path), os_errors_as_input_errors():
        status = path.stat()
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise InputError("is a device, not a file")
        check_whole_size(status.st_size)
        with path.open("rb") as file:
            while chunk := file.read(limits.CHUNK_BYTES):
                for piece in decompressor.add(chunk):
                    whole.write(piece)
                    check_whole_size(whole.tell())
        whole.write(decompressor.end())
    return whole.getvalue()


def check_whole_size(size_bytes: int) -> None:
    if size_bytes > limits.WHOLE_BYTES:
        raise InputError(f"larger than the limit of {limits.in_mib(limits.WHOLE_BYTES)}")


@contextmanager
def os_errors_as_input_errors() -> Iterator[None]:
    """Turn the system's refusal to read a file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:  # ValueError: a name with a NUL in it
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


@contextmanager
def damage_as_input_error(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into an `InputError`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = str(error).partition("\n")[0][:120]
        raise InputError(f"not a whole, readable {kind}: {cause}") from None
