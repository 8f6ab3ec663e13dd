import numpy as np
import pytest
from gridtop.tui.figures import percent, probability, significant
from gridtop.tui.plots.axis import Axis
from gridtop.tui.plots.figure import Figure
from gridtop.tui.plots.strips import sparkline


def drawn(figure, width=24, height=12):
    return [line.plain for line in figure.draw(width, height)]


def test_bands_begin_where_the_values_pass_each_level():
    figure = Figure(Axis("x", 0, 20), Axis("y", 0, 10))
    figure.bands([0, 20], [0, 10], [[0, 20], [0, 20]], [5, 15])
    assert drawn(figure, 23)[1][3:] == " " * 5 + "." * 10 + "#" * 5


def test_a_point_off_the_plot_stays_at_its_edge_and_says_so():
    figure = Figure(Axis("x", 0, 20), Axis("y", 0, 10))
    figure.here(1e9, 10)
    lines = drawn(figure)
    assert lines[1].endswith("X") and lines[-1] == "X now (off the plot)"


@pytest.mark.parametrize("log", [False, True])
def test_values_that_cannot_be_drawn_are_left_out(log):
    wild = np.random.default_rng(3).choice([np.nan, np.inf, -np.inf, 0, -1, 1e300, 1e-300, 2, 3], (2, 200))
    figure = Figure(Axis("x", 1, 10, log), Axis.around("y", [2, 3], log=log))
    figure.line(*wild)
    figure.points(*wild, "o")
    assert "o" in "".join(drawn(figure)[1:-1])


def test_ticks_are_round():
    assert [text for _, text in Axis("", 3950, 4200).ticks(4)] == ["4000", "4100", "4200"]
    assert [text for _, text in Axis("", 1e-9, 1, log=True).ticks(4)] == ["1e-9", "1e-6", "1e-3", "1"]


def test_what_is_missing_is_never_printed_as_a_number():
    assert sparkline([0, None, np.nan, 1]) == "▁ ?▇"
    assert {percent(np.nan), significant(None), probability(np.nan)} == {"n/a"}
    assert probability(1e-96) == "< 1e-12"
