"""Finding the reader for a case."""

from importlib import import_module
from pathlib import Path

from ..decode.text import read_text
from ..errors import at
from ..grid.network import Network
from .matpower.script import run_script
from .matrices import network_from_matrices


def is_case_file(path: Path) -> bool:
    """Whether the file's name is that of a case format."""
    return path.suffix.casefold() in (".m",)


def read_case(name_or_path: str | Path, folder: Path = Path()) -> Network:
    """A case file, relative to `folder`, or one of PYPOWER's cases by name."""
    name = str(name_or_path)
    if is_case_file(path := folder / name):
        text = read_text(path)
        with at(path):
            return network_from_matrices(run_script(text))
    return network_from_matrices(getattr(import_module(f"pypower.{name}"), name)())
