"""From what the user typed to a feed."""

import os
import re
import stat
from importlib import import_module

from ..cases.studies.study import Study
from ..errors import InputError, suggestion
from .feed import Feed
from .parsing.context import Context
from .source_feed import SourceFeed

# The module and the class for each kind of source. Only the one in use is imported.
_SCHEMES = {
    "http": ("http", "HttpSource"),
    "https": ("http", "HttpSource"),
    "mqtt": ("mqtt", "MqttSource"),
    "mqtts": ("mqtt", "MqttSource"),
}
_FILE, _FOLDER, _PIPE = ("file", "FileSource"), ("folder", "FolderSource"), ("pipe", "PipeSource")


def open_feed(source: str, study: Study, live: bool) -> Feed:
    """A feed that follows `source` if `live`, and otherwise gives what it holds now.

    Raises `InputError` for a source that can never work. So does polling one that is not live, if it has no
    good snapshot or its dates or numbers have two readings.
    """
    if source == "simulated://":
        return import_module(".simulated", __package__).SimulatedFeed(study)
    module, name = _kind(source)
    context = Context(study, live)
    return SourceFeed(
        getattr(import_module(f".sources.{module}", __package__), name)(source, context), context
    )


def _kind(source: str) -> tuple[str, str]:
    if address := re.match(r"([A-Za-z][A-Za-z0-9+]+)://", source):
        if (scheme := address[1].lower()) not in _SCHEMES:
            raise InputError(
                f"{scheme}:// is not a kind of feed{suggestion(scheme, _SCHEMES) or '; use http(s):// or mqtt(s)://'}"
            )
        return _SCHEMES[scheme]
    if source == "-":
        return _PIPE
    try:
        mode = os.stat(source).st_mode  # noqa: PTH116 - to a Path, "" is the working folder
    except (OSError, ValueError):
        return _FOLDER if re.search(r"[*?[]", source) else _FILE
    return _FOLDER if stat.S_ISDIR(mode) else _PIPE if stat.S_ISFIFO(mode) else _FILE
