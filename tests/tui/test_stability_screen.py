"""The stability screen, driven as an operator would."""

import re

import pytest
from dashboard import ONE_SNAPSHOT, dashboard, recorded
from stability_studies import event, nine_bus

pytestmark = pytest.mark.anyio
LARGE = 160, 48


@pytest.fixture(scope="module")
def nine_bus_history(tmp_path_factory):
    """One unstable fault, one stable, and one that cannot be judged."""
    folder = tmp_path_factory.mktemp("nine")
    text = nine_bus() + "[stability]\nthreshold = 0.01"
    text += event("[b]Slow[/b]", branch="8-9", clearing_cycles=12) + event("Quick", branch="5-6")
    (folder / "study.toml").write_text(text + event("Weak", branch="4-5", kind="oscillatory"))
    return recorded(folder, folder / "study.toml", ONE_SNAPSHOT, only="stability")


async def test_the_papers_example_shows_its_limits_and_reads_any_point(tmp_path):
    rows = "time,param.P_NAV\n2026-01-01T00:00Z,1300\n2026-01-01T01:00Z,1385\n"
    async with dashboard(recorded(tmp_path, "navajo", rows, only="stability")) as operator:
        await operator.press("5")
        for words in "Risk 0.0273", "276 MW of P_NAV", "deterministic", "* risk-based", "o trail", "→ P_WF":
            assert words in operator.screen
        await operator.press("x")
        assert "↑ P_WF (MW)   → P_NAV (MW)" in operator.screen
        await operator.press("tab", "right")
        assert re.search(r"@ risk about [\d.]+ at P_NAV 17\d\d MW, P_WF 4075 MW", operator.screen)
        await operator.press("p", "p")
        assert "off-line study" in operator.screen


async def test_an_incomplete_risk_never_looks_whole(nine_bus_history):
    async with dashboard(nine_bus_history, LARGE) as operator:
        await operator.press("5")
        for words in "! Risk ≥", "1 of 3 events not evaluated", "! incomplete", "leaves out 'Weak'":
            assert words in operator.screen
        assert re.search(r"\?\?>Weak +n/a", operator.screen)
        assert "no damping data" in operator.screen and "3 machines" in operator.screen


async def test_the_swing_curves_follow_the_chosen_fault(nine_bus_history):
    async with dashboard(nine_bus_history, LARGE) as operator:

        async def swings(*keys):
            await operator.press(*keys)
            return re.search(r"Swings: (.*?) ─+ (stable|out of step: \d units?)", operator.screen).groups()

        assert await swings("5", "down") == ("3-phase, 0 % along 8-9, 12 cycles", "out of step: 2 units")
        assert "Unstable share: [b]Slow[/b]" in operator.screen
        assert await swings(*"iiii") == ("3-phase, 0 % along 8-9, 8 cycles", "stable")
        assert await swings(*"ooooff") == ("1-phase, 0 % along 8-9, 12 cycles", "stable")
        assert await swings(*"feee") == ("3-phase, 50 % along 8-9, 12 cycles", "stable")
        assert (await swings("down"))[0].endswith("5-6, 4 cycles")


async def test_the_screen_says_how_many_units_were_netted_and_what_a_contour_needs(tmp_path):
    text = "\n".join(line for line in nine_bus().splitlines() if '"3"' not in line and "P3" not in line)
    (tmp_path / "study.toml").write_text(text)
    async with dashboard(
        recorded(tmp_path, tmp_path / "study.toml", ONE_SNAPSHOT, only="stability")
    ) as operator:
        await operator.press("5", "x")
        for words in "worst of 9 lines; 2 machines ~ 1 netted into load", "a contour needs two parameters":
            assert words in operator.screen
