"""The boundary on the overview and on its screen, with and without a broken limit."""

import pytest
from dashboard import dashboard, recorded
from places import MATPOWER_CASES

pytestmark = pytest.mark.anyio
ROWS = "time,branch.8-2.rating\n2026-01-01T00:00Z,250\n2026-01-01T01:00Z,130\n"


async def test_both_distances_are_shown_and_a_broken_limit_is_named_beside_the_next(tmp_path):
    history = recorded(tmp_path, MATPOWER_CASES / "case9.m", ROWS, only="olb")
    async with dashboard(history, (120, 36), wait_for_plots=False) as operator:
        for words in "outside: 8-2 at 12", "next limit", "to collapse":
            assert words in operator.screen
        await operator.press("3")
        for words in "Margin none  broken: 8-2 at 12", "Next limit", "1 set aside", "Collapse 485 MW":
            assert words in operator.screen
        assert "SECURE" not in operator.screen
        await operator.press("left")
        assert "Margin 152 MW" in operator.screen and "Collapse 485 MW" in operator.screen
        assert "Next limit" not in operator.screen


async def test_a_study_of_collapse_alone_is_not_called_secure_beside_an_overload(tmp_path):
    (tmp_path / "study.toml").write_text(f"format = 1\ncase = '{MATPOWER_CASES / 'case9.m'}'\n")
    history = recorded(tmp_path, tmp_path / "study.toml", ROWS, only="olb")
    async with dashboard(history, (160, 36), wait_for_plots=False) as operator:
        await operator.press("3")
        assert "8-2 at 12" in operator.screen and "SECURE" not in operator.screen
