"""Finding the one snapshot that an assessment is asked for."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..cases.studies.load import load_study
from ..cases.studies.study import Study
from ..decode.times import parse_time
from ..errors import InputError, at
from ..feeds.feed import Problem
from ..feeds.snapshot import Snapshot
from .history.file import is_history
from .history.reader import History

_MOST_PROBLEMS = 10


class LocatedSnapshot(NamedTuple):
    study: Study
    snapshot: Snapshot | None = None
    learned: Mapping[str, float] | None = None


def locate(source: str, feed: str | None, time: str | None) -> LocatedSnapshot:
    """The last snapshot at or before `time`, in the feed if there is one, else in `source` if that is a history."""
    if not is_history(Path(source)):
        study = load_study(source)
        if time and not feed:
            raise InputError("--at needs snapshots to choose from: give --snapshot FEED, or a history")
        return _in_feed(study, feed, _parsed(time, study)) if feed else LocatedSnapshot(study)
    with History(source, read_only=True) as history, at(source):
        study = history.study()
        if study and feed:
            return _in_feed(study, feed, _parsed(time, study))
        moment = history.moment(_parsed(time, study)) if study else None
        if moment is None:
            raise InputError("holds no snapshot" + (f" at or before {time}" if time else ""))
        if moment.snapshot is None:
            raise InputError(f"the snapshot of {moment.time:%Y-%m-%d %H:%M} UTC is kept only as headlines")
        return LocatedSnapshot(moment.study, moment.snapshot, moment.learned)


def _parsed(time: str | None, study: Study) -> datetime | None:
    with at("--at"):
        return parse_time(time, study.zone, study.settings.feed.day_first) if time else None


def _in_feed(study: Study, source: str, time: datetime | None) -> LocatedSnapshot:
    from ..feeds.open import open_feed
    from .learning import Learner

    learner, found, learned, problems = Learner(study), None, None, []
    with closing(open_feed(source, study, live=False)) as feed:
        for item in feed.poll():
            if isinstance(item, Problem):
                problems = [*problems, item.message][-_MOST_PROBLEMS:]
            elif time and item.time > time:
                break
            else:
                found, learned = item, learner.add(item)
    if found is None:
        raise InputError(
            f"{feed.label}: holds no snapshot" + (f" at or before {time:%Y-%m-%d %H:%M} UTC" if time else "")
        )
    return LocatedSnapshot(study, replace(found, warnings=(*found.warnings, *problems)), learned)
