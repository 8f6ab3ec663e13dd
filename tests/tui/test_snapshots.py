"""The main screens, character for character. `pytest --snapshot-update` accepts a change."""

import re

import pytest
from dashboard import dashboard

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(
    ("size", "ascii_only"), [((80, 24), True), ((160, 48), False)], ids=["small", "large"]
)
async def test_the_screens_look_as_they_did(demo_history, snapshot, size, ascii_only):
    async with dashboard(demo_history, size, ascii_only=ascii_only) as operator:
        await operator.enter("g", "17:00")
        for key in "123456790c":
            await operator.press(key)
            status, *lines = operator.screen.splitlines()
            timeless = re.sub(r"age.*", "", status)
            assert "\n".join(line.rstrip() for line in (timeless, *lines)) == snapshot(name=key)
