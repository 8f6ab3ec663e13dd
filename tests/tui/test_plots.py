import numpy as np
import pytest
from gridtop.tui.number_format import percent, probability, significant
from gridtop.tui.plots.axis import Axis
from gridtop.tui.plots.chart import Chart
from gridtop.tui.plots.inline import sparkline


def drawn(chart, width=24, height=12):
    return [line.plain for line in chart.draw(width, height)]


def test_bands_begin_where_the_values_pass_each_level():
    chart = Chart(Axis("x", 0, 20), Axis("y", 0, 10))
    chart.bands([0, 20], [0, 10], [[0, 20], [0, 20]], [5, 15])
    assert drawn(chart, 23)[1][3:] == " " * 5 + "." * 10 + "#" * 5


def test_a_point_off_the_plot_stays_at_its_edge_and_says_so():
    chart = Chart(Axis("x", 0, 20), Axis("y", 0, 10))
    chart.here(1e9, 10)
    lines = drawn(chart)
    assert lines[1].endswith("X") and lines[-1] == "X now (off the plot)"


@pytest.mark.parametrize("log", [False, True])
def test_values_that_cannot_be_drawn_are_left_out(log):
    wild = np.random.default_rng(3).choice([np.nan, np.inf, -np.inf, 0, -1, 1e300, 1e-300, 2, 3], (2, 200))
    chart = Chart(Axis("x", 1, 10, log), Axis.around("y", [2, 3], log=log))
    chart.line(*wild)
    chart.points(*wild, "o")
    assert "o" in "".join(drawn(chart)[1:-1])


def test_ticks_are_round():
    assert [text for _, text in Axis("", 3950, 4200).ticks(4)] == ["4000", "4100", "4200"]
    assert [text for _, text in Axis("", 1e-9, 1, log=True).ticks(4)] == ["1e-9", "1e-6", "1e-3", "1"]


def test_what_is_missing_is_never_printed_as_a_number():
    assert sparkline([0, None, np.nan, 1]) == "▁ ?▇"
    assert {percent(np.nan), significant(None), probability(np.nan)} == {"n/a"}
    assert probability(1e-96) == "< 1e-12"
