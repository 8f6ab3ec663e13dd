"""The screens and the keys that work on all of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .app import Dashboard


class Screen(NamedTuple):
    title: str
    short: str
    module: str  # in `screens`; its class is the module's name in CamelCase, then `Pane`


SCREENS = {
    "1": Screen("Overview", "Over", "overview"),
    "2": Screen("Transfer", "Trans", "transfer"),
    "3": Screen("Boundary", "Bound", "boundary"),
    "4": Screen("Sections", "Sect", "sections"),
    "5": Screen("Stability", "Stab", "stability"),
    "6": Screen("Adequacy", "Adeq", "adequacy"),
    "7": Screen("Grid", "Grid", "grid"),
    "8": Screen("Alarms", "Alarm", "alarms"),
    "9": Screen("Outages", "Out", "contingencies"),
    "0": Screen("Trends", "Trend", "trends"),
    "c": Screen("What changed", "", "changed"),
    "w": Screen("What-if", "", "what_if"),
    "?": Screen("Help", "", "help"),
}


_ACTS: dict[str, Callable[["Dashboard"], object]] = {
    **{key: lambda app, key=key: app.open_pane(key) for key in "1234567890c"},
    "question_mark,f1": lambda app: app.toggle_help(),
    "q,ctrl+c": lambda app: app.exit(),
    "escape": lambda app: app.back(),
    "p": lambda app: app.pane.turn_decks(),
    "slash": lambda app: app.find(),
    "space": lambda app: app.playhead.toggle(),
    "left": lambda app: app.playhead.step(-1),
    "right": lambda app: app.playhead.step(1),
    "shift+left,less_than_sign": lambda app: app.playhead.step(-12),
    "shift+right,greater_than_sign": lambda app: app.playhead.step(12),
    "minus": lambda app: app.playhead.faster(-1),
    "plus,equals_sign": lambda app: app.playhead.faster(1),
    "left_square_bracket": lambda app: app.playhead.to_alarm(backward=True),
    "right_square_bracket": lambda app: app.playhead.to_alarm(backward=False),
    "g": lambda app: app.playhead.ask_time(),
    "l": lambda app: (app.what_if.leave(), app.playhead.go_live()),
    "m": lambda app: app.mark(),
    "w": lambda app: app.what_if.ask_change(),
    "t": lambda app: app.what_if.trip(),
    "u": lambda app: app.what_if.undo(),
    "v": lambda app: app.what_if.advise(),
    "W": lambda app: app.what_if.save(),
    "L": lambda app: app.what_if.load(),
    "C": lambda app: app.what_if.copy(),
    "a": lambda app: app.desk.acknowledge(),
    "A": lambda app: app.desk.acknowledge_all(),
    "z": lambda app: app.desk.shelve(),
}
KEYS = {key: act for names, act in _ACTS.items() for key in names.split(",")}  # as Textual spells them

KEY_HELP = {
    "Looking": (
        ("1 … 9, 0", "the screens"),
        ("Tab, ↑ ↓", "the next table or plot; a row"),
        ("p", "the panels that do not fit"),
        ("/  s  S", "find rows; sort by the next column; reverse"),
        ("Esc  q", "back; quit"),
    ),
    "When and why": (
        ("Space  ← →", "pause or play; one snapshot (< > twelve)"),
        ("[  ]", "to where the last, or next, alarm began"),
        ("g  - +", "go to a time; slower, faster"),
        ("c  m", "what changed; mark a time to compare with"),
        ("l", "back to live"),
    ),
    "Trying a remedy": (
        ("w  t", "what if: type a change; trip this row"),
        ("v", "advice: the least redispatch that helps"),
        ("u  Esc", "undo a step; leave the what-if"),
        ("W  L  C", "save; load; copy as a command"),
    ),
    "Alarms": (("a  A", "acknowledge one; all"), ("z", "shelve for a time, or unshelve")),
}
