"""The adequacy screen, driven as an operator would."""

import re

import pytest
from dashboard import ONE_SNAPSHOT, dashboard, recorded
from margin_studies import matpower_text

pytestmark = pytest.mark.anyio


async def test_the_papers_case_shows_its_risk_its_areas_and_each_branch(tmp_path):
    async with dashboard(recorded(tmp_path, "rts79", ONE_SNAPSHOT, only="adequacy")) as operator:
        await operator.press("6")
        for words in "EUE 17.7 MWh", "Generation alone: 8.46 %", "LOLE 9.39 h", "at full capacity", "205 %":
            assert words in operator.screen
        await operator.press("y", "x")
        for words in "EUE against load", "generation alone", "with transmission", "+ area South":
            assert words in operator.screen
        await operator.press("down", "p")
        assert "Flow on 6-10 at full capacity" in operator.screen and "limit 140 MW" in operator.screen
        await operator.press("p")
        assert re.search(r"Shedding table: 10 to 6.*\n.*\n.*bus 7 +bus 6 +Central +0.78", operator.screen)
        await operator.press("p")
        assert "L7-8" in operator.screen


async def test_a_bare_case_marks_its_figures_as_assumed_and_says_that_nothing_is_rated(tmp_path):
    async with dashboard(recorded(tmp_path, "case14", ONE_SNAPSHOT, only="adequacy"), (160, 48)) as operator:
        await operator.press("6")
        for words in "LOLP in 1 h ~", "assumed: there are no unit records", "! no branch has a rating":
            assert words in operator.screen


async def test_a_standing_overload_has_its_own_row_and_alarm_and_is_named(tmp_path):
    buses, gens = [(1, 3, 0, 0), (2, 1, 80, 0)], [(1, 80, 999, -999, 1, 200)]
    (tmp_path / "weak.m").write_text(matpower_text(buses, gens, [(1, 2, 0.01, 70)]))
    async with dashboard(recorded(tmp_path, tmp_path / "weak.m", ONE_SNAPSHOT, only="adequacy")) as operator:
        await operator.settle()
        assert re.search(r"!.Adequacy +short already +10.0 MW.*to relieve 1-2", operator.screen)
        await operator.press("6")
        assert "10.0 MW short already (to relieve 1-2)" in operator.screen
        await operator.press("p", "p", "p")
        assert re.search(r"1-2 +at 114 % +10\b", operator.screen)
        await operator.press("8")
        assert "10.0 MW must be shed" in operator.screen
