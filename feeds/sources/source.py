"""Where a feed's bytes come from."""

from abc import ABC, abstractmethod

from ..parsing.reading import ReadEvents


class Source(ABC):
    label: str
    ended: bool = False  # nothing more will come, even to a live feed

    @abstractmethod
    def read(self) -> ReadEvents:
        """What is new. For a live feed this does not wait for more; otherwise it reads to the end."""

    def close(self) -> None:  # noqa: B027 - not every source holds anything open
        """Release files, connections and threads."""
