"""The transfer and boundary screens, driven as an operator would."""

import re

import pytest
from dashboard import dashboard, recorded
from gridtop.cases.studies.bundled_studies import BUNDLED

pytestmark = pytest.mark.anyio
LARGE = 160, 48
STUDY = f"""
format = 1
case = '{BUNDLED / "five_bus" / "five_bus.m"}'
[set]
"branch.1-2.rating" = 400
[olb]
buses = [2, 5]
direction = "equal"
reactive = "fixed"
policy = "slack"
sigma_mw = 200
limits = ["collapse", "thermal"]
contingencies = ["branch.1-5", "branch.3-5"]
[[trm.transfer]]
name = "[b]In[/b]"
source = "bus.1"
sink = "bus.2"
cbm_mw = 10
[[trm.transfer]]
name = "Fragile"
source = "bus.1"
sink = "bus.4"
contingencies = ["branch.1-5"]
"""
ROWS = "time,load.2.p,load.5.p\n2026-01-01T00:00Z,900,900\n2026-01-01T01:00Z,140,140\n2026-01-01T02:00Z,250,250\n"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """An hour with no solution, an easy one, and one in which losing 1-5 leaves none."""
    folder = tmp_path_factory.mktemp("margins")
    (folder / "study.toml").write_text(STUDY)
    return recorded(folder, folder / "study.toml", ROWS, only="trm,olb")


async def test_a_transfer_is_split_ranked_and_never_healthy_when_unsolved(history):
    async with dashboard(history) as operator:
        await operator.press("2")
        for words in "[b]In[/b]:", "█ ATC", "▒ TRM", "CBM 10.0 MW", "halving frees", "[ less TRM", "assumed":
            assert words in operator.screen
        assert re.search(r"\?\? Fragile +0 MW .* no solution after", operator.screen)
        await operator.press("down")
        assert "Not drawn: the capability is 0" in operator.screen
        await operator.press("p")
        assert re.search(r"branch.1-5 +0 MW", operator.screen)
        await operator.press("left", "left")
        assert "FAILED" in operator.screen and "ATC" not in operator.screen


async def test_the_boundary_shows_each_curve_and_takes_any_axes(history):
    async with dashboard(history, LARGE) as operator:
        await operator.press("3")
        await operator.sees("X now")
        shown = (
            "# collapse",
            "T thermal",
            "1 branch.1-5",
            "2 branch.3-5",
            "o trail",
            "% likely",
            "* bus 5",
            "load.2.p",
        )
        for words in *shown, "! ALERT", "?? Worst  0 MW":
            assert words in operator.screen
        await operator.enter("x", "bus.9")
        assert "there is no bus '9'" in operator.screen
        await operator.press("escape")
        await operator.enter("y", "4")
        assert "↑ bus 4 (MW)   → bus 2 (MW)" in operator.screen
        await operator.press("o")
        assert "Not drawn: there is no solution after branch.1-5" in operator.screen
        await operator.press("left")
        assert "PV curves after branch.1-5" in operator.screen and "Not drawn" not in operator.screen
        assert "SECURE" in operator.screen


async def test_a_point_of_the_plane_can_be_read_in_ascii(history):
    async with dashboard(history, ascii_only=True) as operator:
        await operator.press("3")
        await operator.sees("X now")
        await operator.press("tab")
        assert re.search(r"@ inside at bus 2 \d+ MW, bus 5 \d+ MW", operator.screen)
        await operator.press(*["up"] * 6, *["right"] * 12)
        assert "@ outside" in operator.screen


async def test_a_plot_takes_the_arrows_only_when_asked_to(history):
    async with dashboard(history) as operator:
        for key in "3ppppp":
            await operator.press(key)
            assert "read a point" not in operator.screen
        await operator.press("tab")
        assert "read a point" in operator.screen
