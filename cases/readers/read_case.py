"""Finding the reader for a case."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ...decode.binary import read_bytes
from ...decode.display import printable
from ...decode.text import decode_text
from ...errors import InputError, at, suggestion
from ...grid.model.network import Network
from .iidm.cgmes_archive import is_boundary_set
from .iidm.sources import read_cgmes, read_ucte, read_xiidm
from .matpower.mat_file import read_mat
from .matpower.script import run_script
from .matrices import network_from_matrices
from .psse.raw import network_from_raw

_READERS: dict[str, Callable[[bytes, Path], Network]] = {
    ".m": lambda data, _: network_from_matrices(run_script(decode_text(data))),
    ".mat": lambda data, _: network_from_matrices(read_mat(data)),
    ".raw": lambda data, _: network_from_raw(decode_text(data)),
    ".uct": lambda data, _: read_ucte(decode_text(data)),
    ".ucte": lambda data, _: read_ucte(decode_text(data)),
    ".xiidm": lambda data, _: read_xiidm(data),
    ".iidm": lambda data, _: read_xiidm(data),
    ".xml": lambda data, _: read_xiidm(data),
    ".zip": read_cgmes,
}
_REMEDIES = {
    ".py": "a Python file is never run: save the case as .mat with PYPOWER's savecase",
    ".sav": "a saved case is in PSS/E's or PSLF's own binary form: open it there, and save it as RAW",
    ".rawx": "RAWX is not read: open it in PSS/E, and save it as RAW of revision 35",
    ".epc": "PSLF's format is not read: open it in PSLF or PowerWorld, and save it as PSS/E RAW",
    ".json": "JSON cases are not read: save the case as .mat with pandapower's to_mpc, "
    "or as .m with PowerModels' export_matpower",
    ".cdf": "the IEEE Common Data Format is not read: convert it to .m with MATPOWER's cdf2mpc",
    **dict.fromkeys(
        (".pwb", ".aux"), "PowerWorld's formats are not read: open the case there, and save it as PSS/E RAW"
    ),
    **dict.fromkeys(
        (".pfd", ".dgs"), "PowerFactory's formats are not read: export the case from it as CGMES or PSS/E RAW"
    ),
    **dict.fromkeys(
        (".jiidm", ".biidm"), "only the XML form of IIDM is read: load it in pypowsybl, and save it as XIIDM"
    ),
}
_PYPOWER_NO_RATING_MVA = 9900


def is_case_file(path: Path) -> bool:
    """Whether the file's name is that of a case."""
    return _suffix(path) in _READERS and not is_boundary_set(path)


def pypower_names() -> list[str]:
    """Found without importing PYPOWER."""
    spec = find_spec("pypower")
    assert spec and spec.origin
    return sorted(path.stem for path in Path(spec.origin).parent.glob("case[0-9]*.py"))


def read_case(name_or_path: str | Path, folder: Path = Path()) -> Network:
    """A case file, relative to `folder`, or one of PYPOWER's cases by name.

    Raises `Incomplete` for a file that is cut short, and `InputError` for any other fault.
    """
    path = folder / name_or_path
    suffix = _suffix(path)
    if suffix in _READERS:
        data = read_bytes(path)
        with in_file(path):
            return _READERS[suffix](data, path)
    if (name := str(name_or_path)) in pypower_names():
        return _pypower_case(name)
    remedy = _REMEDIES.get(suffix) or (
        f"not the name of a PYPOWER case, or of a file that ends in one of {' '.join(_READERS)}"
        + suggestion(name, pypower_names())
    )
    raise InputError(f"{path}: {remedy}")


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Put the file's name on any error. An error may quote the file, so it is also made printable."""
    try:
        with at(path):
            yield
    except InputError as error:
        error.args = (printable(str(error)),)
        raise


def _suffix(path: Path) -> str:
    return Path(path.name.casefold().removesuffix(".gz").removesuffix(".bz2")).suffix


def _pypower_case(name: str) -> Network:
    case = getattr(import_module(f"pypower.{name}"), name)()
    ratings = case["branch"][:, 5:8]
    ratings[:] = np.where(ratings == _PYPOWER_NO_RATING_MVA, 0, ratings)
    return network_from_matrices(case)
