"""Where a feed's bytes come from."""

from abc import ABC, abstractmethod

from ..parsing.reading import Events


class Source(ABC):
    label: str
    ended: bool = False  # nothing more will come, even to a live feed

    @abstractmethod
    def read(self) -> Events:
        """What is new. A live source does not wait for more; any other gives all that it holds."""

    def close(self) -> None:  # noqa: B027 - not every source holds anything open
        """Let go of files, connections and threads."""
