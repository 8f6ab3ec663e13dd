"""Opening a study: a bundled name, a study file or a bare case."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import msgspec

from ...decode.binary import os_errors_as_input_errors
from ...decode.text import read_text
from ...errors import InputError, at, suggestion
from ...grid.model.changes import apply_changes
from ...grid.model.network import Network, no_network
from ...metrics.adequacy.settings import Unit
from ...metrics.components import ComponentRecord
from ...metrics.stability.settings import Machine
from ..lists.apply import monitored_sections
from ..lists.files import read_list
from ..readers.dyr import read_dyr
from ..readers.read_case import in_file, pypower_names, read_case
from .bundled_studies import BUNDLED, bundled_names, is_bundled
from .check import check_study
from .feed_settings import Tag
from .record_tables import read_profile, read_records
from .schema import typed
from .study import Study, StudyFile
from .study_text import study_document

_RECORDS = {"component": ComponentRecord, "unit": Unit, "machine": Machine, "feed.tags": Tag}


def load_study(name_or_path: str | Path) -> Study:
    """A study from a `.toml` file, a bundled name or a bare case. Raises `InputError`."""
    name, path = str(name_or_path), Path(name_or_path)
    with at(path), os_errors_as_input_errors():
        if is_bundled(name):
            path = BUNDLED / name / "study.toml"
        elif name not in pypower_names():
            if path.is_dir():
                raise InputError("is a folder: name a study file or a case")
            if not path.exists():
                known = [*bundled_names(), *pypower_names()]
                raise InputError(f"no such file or bundled study{suggestion(name, known)}")
    if path.suffix.casefold() == ".toml":
        text = read_text(path)
        with in_file(path):
            return _from_text(text, path, None)
    case = read_case(name_or_path)
    from .default_study import default_study_text  # it solves the case, so it loads numba

    with in_file(path):
        return _from_text(default_study_text(case, name), path, case)


def _from_text(text: str, path: Path, case: Network | None) -> Study:
    document = study_document(text)
    files, lists = _take_file_names(document), _take_list_names(document)
    settings = typed(document, StudyFile)
    _check_zone(settings.timezone)
    if case is None:
        with at("case"):
            case = read_case(_portable(settings.case), path.parent) if settings.case else no_network()
    if case.frequency_hz and "frequency_hz" not in document:
        settings = msgspec.structs.replace(settings, frequency_hz=case.frequency_hz)
    study = Study(msgspec.structs.replace(settings, name=settings.name or path.stem), case)
    warnings: list[str] = []
    for key, name in files.items():
        with at(key):
            contents = _contents(study, key, path.parent / _portable(name), warnings.append)
            study = _with_setting(study, key, contents)
    for key, names in lists.items():
        with at(key):
            study = _with_setting(
                study, key, tuple(read_list(path.parent / _portable(name)) for name in names)
            )
    if study.settings.contingencies.monitor:
        sections = monitored_sections(case, study.settings, warnings.append)
        study = _with_setting(study, "cts.section", (*study.settings.cts.section, *sections))
    check_study(study)
    if study.settings.stability.peak_mw is None:
        load_mw = float(apply_changes(study.network, study.changes).buses.load_mw.sum())
        study = _with_setting(study, "stability.peak_mw", load_mw if load_mw > 0 else None)
    return replace(study, warnings=tuple(warnings))


def _portable(name: str) -> str:
    """A study written on Windows names its files with backslashes."""
    return name.strip().replace("\\", "/")


def _take_file_names(document: dict[str, Any]) -> dict[str, str]:
    names = {}
    for key in (*_RECORDS, "adequacy.profile"):
        section, _, leaf = key.rpartition(".")
        table = document.get(section) if section else document
        if isinstance(table, dict) and isinstance(table.get(leaf), str):
            names[key] = table.pop(leaf)
    return names


def _take_list_names(document: dict[str, Any]) -> dict[str, list[str]]:
    names, table = {}, document.get("contingencies")
    for leaf in ("list", "monitor", "subsystems"):
        if isinstance(table, dict) and leaf in table:
            key, given = f"contingencies.{leaf}", table.pop(leaf)
            names[key] = given if isinstance(given, list) else [given]
            if not all(isinstance(name, str) and name.strip() for name in names[key]):
                raise InputError(f"{key}: expected the name of a file, or a list of such names")
    return names


def _contents(study: Study, key: str, path: Path, warn: Callable[[str], None]) -> object:
    feed = study.settings.feed
    if key == "adequacy.profile":
        return read_profile(path, study.zone, feed.day_first, decimal=feed.decimal, warn=warn)
    if key == "machine" and ".dyr" in map(str.casefold, path.suffixes):
        return read_dyr(path, study.case, warn)
    return read_records(path, _RECORDS[key], decimal=feed.decimal, warn=warn)


def _with_setting(study: Study, key: str, value: object) -> Study:
    section, _, leaf = key.rpartition(".")
    if section:
        leaf, value = section, msgspec.structs.replace(getattr(study.settings, section), **{leaf: value})
    return replace(study, settings=msgspec.structs.replace(study.settings, **{leaf: value}))


def _check_zone(name: str) -> None:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        remedy = suggestion(name, available_timezones()) or "; one looks like Europe/Paris"
        raise InputError(f"timezone: there is no zone '{name}'{remedy}") from None
