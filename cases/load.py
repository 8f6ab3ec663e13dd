"""Opening a study: a bundled name, a study file or a bare case."""

from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import msgspec
import tomli

from ..decode.text import read_text
from ..errors import InputError, at, suggestion
from ..grid.changes import apply_changes
from ..grid.network import Network, no_network
from ..metrics.adequacy.settings import Unit
from ..metrics.components import ComponentRecord
from ..metrics.stability.settings import Machine
from .check import check_study
from .feed_settings import Tag
from .read_case import read_case
from .record_tables import read_profile, read_records
from .schema import typed
from .study import Study, StudyFile

BUNDLED = Path(__file__).parent / "bundled"


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in BUNDLED.glob("*/study.toml"))


def load_study(name_or_path: str | Path) -> Study:
    """A study from a `.toml` file, a bundled name or a bare case. Raises `InputError`."""
    path = Path(name_or_path)
    if str(name_or_path) in bundled_names() and not path.is_file():
        path = BUNDLED / path / "study.toml"
    if path.suffix.casefold() == ".toml":
        text = read_text(path)
        with at(path):
            return _from_text(text, path, None)
    if not path.exists() and not str(name_or_path).startswith("case"):
        raise InputError(f"{path}: no such file or bundled study{suggestion(str(path), bundled_names())}")
    from .default_study import default_study_text  # it solves the case, so it loads numba

    case = read_case(name_or_path)
    with at(path):
        return _from_text(default_study_text(case, str(name_or_path)), path, case)


def _from_text(text: str, path: Path, case: Network | None) -> Study:
    try:
        document = tomli.loads(text)
    except (tomli.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
    if isinstance(document.get("set"), dict):
        document["set"] = _flattened(document["set"])
    files = _take_file_names(document)
    settings = typed(document, StudyFile)
    _check_zone(settings.timezone)
    if case is None:
        with at("case"):
            case = read_case(settings.case, path.parent) if settings.case else no_network()
    settings = msgspec.structs.replace(settings, name=settings.name or path.stem)
    study = Study(settings, case)
    for key, name in files.items():
        with at(key):
            study = _with_file(study, key, path.parent / name)
    check_study(study)
    if study.settings.stability.peak_mw is None:
        load_mw = float(apply_changes(study.network, study.changes).buses.load_mw.sum())
        study = _with_setting(study, "stability.peak_mw", load_mw if load_mw > 0 else None)
    return study


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `load.2.p` as nested tables."""
    flat = {}
    for key, value in table.items():
        flat.update(
            _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


_RECORDS = {"component": ComponentRecord, "unit": Unit, "machine": Machine, "feed.tags": Tag}


def _take_file_names(document: dict[str, Any]) -> dict[str, str]:
    names = {}
    for key in (*_RECORDS, "adequacy.profile"):
        section, _, leaf = key.rpartition(".")
        table = document.get(section) if section else document
        if isinstance(table, dict) and isinstance(table.get(leaf), str):
            names[key] = table.pop(leaf)
    return names


def _with_file(study: Study, key: str, path: Path) -> Study:
    if key == "adequacy.profile":
        return _with_setting(study, key, read_profile(path, study.zone, study.settings.feed.day_first))
    return _with_setting(study, key, read_records(path, _RECORDS[key]))


def _with_setting(study: Study, key: str, value: object) -> Study:
    section, _, leaf = key.rpartition(".")
    if section:
        leaf, value = section, msgspec.structs.replace(getattr(study.settings, section), **{leaf: value})
    return replace(study, settings=msgspec.structs.replace(study.settings, **{leaf: value}))


def _check_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"timezone: there is no zone '{name}'{suggestion(name, available_timezones())}"
        ) from None
