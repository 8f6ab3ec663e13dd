"""Bytes to text."""

from pathlib import Path

from ..errors import InputError


def read_text(path: Path) -> str:
    """A whole file as text, with line ends as `\\n`."""
    try:
        return path.read_text("utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
