"""What the engine sees of any feed."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from .snapshot import Snapshot


@dataclass(frozen=True)
class Problem:
    """A bad snapshot or a source in trouble. The feed goes on."""

    message: str  # the file, the place and the cause; safe to show


class Feed(ABC):
    label: str  # safe to store and show: it has no credentials
    progress: float | None = None  # the fraction of the feed that has been delivered, where that is known
    behind: bool = False  # the last poll stopped short of what there is to read, so poll again at once
    finished: bool = False  # nothing more will come

    @abstractmethod
    def poll(self) -> Iterator[Snapshot | Problem]:
        """Whatever is new, lazily. What the caller does not take comes with the next poll.

        A live feed returns promptly. A recorded one delivers everything, in time order. A snapshot with the
        time of an earlier one corrects it. A late snapshot has a time before the newest one delivered.
        """

    def close(self) -> None:  # noqa: B027 - not every feed holds anything open
        """Release files, connections and threads."""
