"""From what the user typed to a feed. Only the source in use is imported, since some load large libraries."""

import os
import re
import stat
from collections.abc import Callable

from ..cases.studies.study import Study
from ..errors import InputError, suggestion
from .feed import Feed
from .parsing.context import FeedContext
from .source_feed import SourceFeed
from .sources.source import Source

_Opener = Callable[[str, FeedContext], Source]


def open_feed(source: str, study: Study, live: bool) -> Feed:
    """A feed that follows `source` if `live`, and otherwise gives what it holds now.

    Raises `InputError` for a source that can never work. Polling a feed that is not live raises it too, if the
    feed has no good snapshot or its dates or numbers are ambiguous.
    """
    if source == "simulated://":
        from .simulated import SimulatedFeed

        return SimulatedFeed(study)
    open_source = _opener_for(source)
    context = FeedContext(study, live)
    return SourceFeed(open_source(source, context), context)


def _open_file(name: str, context: FeedContext) -> Source:
    from .sources.file import FileSource

    return FileSource(name, context)


def _open_folder(name: str, context: FeedContext) -> Source:
    from .sources.folder import FolderSource

    return FolderSource(name, context)


def _open_pipe(name: str, context: FeedContext) -> Source:
    from .sources.pipe import PipeSource

    return PipeSource(name, context)


def _open_http(address: str, context: FeedContext) -> Source:
    from .sources.http import HttpSource

    return HttpSource(address, context)


def _open_mqtt(address: str, context: FeedContext) -> Source:
    from .sources.mqtt import MqttSource

    return MqttSource(address, context)


_SCHEMES: dict[str, _Opener] = {
    "http": _open_http,
    "https": _open_http,
    "mqtt": _open_mqtt,
    "mqtts": _open_mqtt,
}


def _opener_for(source: str) -> _Opener:
    if address := re.match(r"([A-Za-z][A-Za-z0-9+]+)://", source):
        if (scheme := address[1].lower()) not in _SCHEMES:
            hint = suggestion(scheme, _SCHEMES) or "; use http(s):// or mqtt(s)://"
            raise InputError(f"{scheme}:// is not a kind of feed{hint}")
        return _SCHEMES[scheme]
    if source == "-":
        return _open_pipe
    try:
        mode = os.stat(source).st_mode  # noqa: PTH116 - to a Path, "" is the working folder
    except (OSError, ValueError):
        is_pattern = re.search(r"[*?[]", source)
        return _open_folder if is_pattern else _open_file
    if stat.S_ISDIR(mode):
        return _open_folder
    return _open_pipe if stat.S_ISFIFO(mode) else _open_file
