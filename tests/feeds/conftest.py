import pytest
from feeding import read, study, write
from gridtop.feeds import source_feed
from gridtop.feeds.open import open_feed


@pytest.fixture
def fed(tmp_path):
    """Reads a feed file with this content."""
    return lambda content, **settings: read(write(tmp_path / "feed.csv", content), **settings)


@pytest.fixture
def follow(monkeypatch):
    """Opens a live feed, and closes it after the test."""
    monkeypatch.setattr(source_feed, "_SLICE_SECONDS", 600)  # so that a busy machine changes no poll
    feeds = []

    def opened(source, **settings):
        feeds.append(open_feed(str(source), study(**settings), live=True))
        return feeds[-1]

    yield opened
    for feed in feeds:
        feed.close()
