import pytest
from gridtop.cases.readers.read_case import read_case


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file of this name, and give its path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda name, content: read_case(saved(name, content))
