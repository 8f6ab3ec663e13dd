"""Checking the `[adequacy]` table against the case when a study is opened."""

from ...grid.network import Network
from ..settings import Settings


def check_adequacy(settings: Settings, network: Network) -> None:
    """Raises `InputError` naming the key."""
