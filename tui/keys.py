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


class Key(NamedTuple):
    names: str  # as Textual spells them
    act: Callable[["Dashboard"], object]


KEYS = (
    *(Key(key, lambda app, key=key: app.open_pane(key)) for key in "1234567890c"),
    Key("question_mark,f1", lambda app: app.toggle_help()),
    Key("q,ctrl+c", lambda app: app.exit()),
    Key("escape", lambda app: app.back()),
    Key("p", lambda app: app.pane.turn_decks()),
    Key("slash", lambda app: app.find()),
    Key("space", lambda app: app.playhead.toggle()),
    Key("left", lambda app: app.playhead.step(-1)),
    Key("right", lambda app: app.playhead.step(1)),
    Key("shift+left,less_than_sign", lambda app: app.playhead.step(-12)),
    Key("shift+right,greater_than_sign", lambda app: app.playhead.step(12)),
    Key("minus", lambda app: app.playhead.faster(-1)),
    Key("plus,equals_sign", lambda app: app.playhead.faster(1)),
    Key("left_square_bracket", lambda app: app.playhead.to_alarm(backward=True)),
    Key("right_square_bracket", lambda app: app.playhead.to_alarm(backward=False)),
    Key("g", lambda app: app.playhead.ask_time()),
    Key("l", lambda app: (app.what_if.leave(), app.playhead.go_live())),
    Key("m", lambda app: app.mark()),
    Key("w", lambda app: app.what_if.ask_change()),
    Key("t", lambda app: app.what_if.trip()),
    Key("u", lambda app: app.what_if.undo()),
    Key("v", lambda app: app.what_if.advise()),
    Key("W", lambda app: app.what_if.save()),
    Key("L", lambda app: app.what_if.load()),
    Key("C", lambda app: app.what_if.copy()),
    Key("a", lambda app: app.desk.acknowledge()),
    Key("A", lambda app: app.desk.acknowledge_all()),
    Key("z", lambda app: app.desk.shelve()),
)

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
