"""A first-contingency transfer on its screen: the intact figure, what is set aside, and why a 0 is a 0."""

import re

import pytest
from dashboard import dashboard, recorded
from margin_studies import matpower_text

pytestmark = pytest.mark.anyio
STUDY = """
format = 2
case = "pocket.m"
[powerflow]
rating_basis = "mw"
[contingencies]
kinds = ["branch"]
[[trm.transfer]]
name = "Past"
source = "bus.1"
sink = "bus.2"
[[trm.transfer]]
name = "Into"
source = "bus.1"
sink = { "bus.2" = 0.8, "bus.3" = 0.2 }
"""


async def test_the_screen_names_what_is_set_aside_and_explains_a_zero(tmp_path):
    buses = [(1, 3, 0, 0), (2, 2, 90, 0), (3, 1, 50, 0)]
    gens = [(1, 0, 999, -999, 1.0, 9999), (2, 0, 999, -999, 1.0, 0)]
    lines = [(1, 2, 0.1, 200), (1, 2, 0.1, 200), (1, 3, 0.05, 0), (1, 3, 0.5, 40)]
    (tmp_path / "pocket.m").write_text(matpower_text(buses, gens, lines))
    (tmp_path / "study.toml").write_text(STUDY)
    history = recorded(tmp_path, tmp_path / "study.toml", "time,load.2.p\n2026-01-01T00:00Z,90\n", only="trm")
    async with dashboard(history) as operator:
        assert "intact 310 MW" in operator.screen
        await operator.press("2")
        assert re.search(r"Past .* 110 MW +310 MW", operator.screen)
        assert re.search(r"! ?>1-3:2 thermal after branch.1-3:1 +125 % +1", operator.screen)
        await operator.press("down")
        assert "125.0 % already, and it takes 20.0 % of the transfer" in operator.screen
        assert "50.0 MW the other way" in operator.screen and "Set aside" not in operator.screen
