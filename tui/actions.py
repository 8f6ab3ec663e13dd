"""The keys that work on every screen. To add an action, give it a row: the help and the key line follow.

A screen's own keys are in its pane's `KEYS`.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import Flag, auto
from typing import TYPE_CHECKING, NamedTuple

from .pane import ScreenEntry
from .screen_table import SCREENS, WHAT_CHANGED

if TYPE_CHECKING:
    from .app import Dashboard

Handler = Callable[["Dashboard"], object]


class Situation(Flag):
    """What the user is doing, which decides the hints in the key line."""

    LIVE = auto()
    REPLAY = auto()
    LIVE_ENGINE = auto()  # together with REPLAY, where there is a live view to go back to
    WHAT_IF = auto()
    PLOT = auto()  # a plot has the focus
    ALWAYS = auto()  # hints for the end of the line, which are never dropped for room


class KeyHint(NamedTuple):
    situation: Situation
    place: int  # in the line, from the left; where room is short, the last go first
    text: str  # the key, a space, and what it does


class Action(NamedTuple):
    keys: str  # as the help shows them; "" for no entry there
    help: str
    handlers: Mapping[str, Handler] = {}  # by Textual's key names; none where a widget takes the key
    hints: Sequence[KeyHint] = ()
    same_line: bool = False  # in the help, it continues the line of the row above


def _opens(screen: ScreenEntry) -> Handler:
    return lambda app: app.open_screen(screen)


_TABS = {screen.key: _opens(screen) for screen in SCREENS if screen.tab}
_TAB_KEYS = ", ".join(["1 … 9", *(key for key in _TABS if key not in "123456789")])
LIVE, REPLAY, LIVE_ENGINE, WHAT_IF, PLOT, ALWAYS = Situation

# By their headings in the help.
ACTIONS: dict[str, Sequence[Action]] = {
    "Looking": (
        Action(_TAB_KEYS, "the screens", _TABS),
        Action("Tab, ↑ ↓", "the next table or plot; a row", hints=[KeyHint(PLOT, 1, "←→↑↓ read a point")]),
        Action("p", "the panels that do not fit", {"p": lambda app: app.pane.next_panels()}),
        Action("/", "find rows", {"slash": lambda app: app.find_rows()}, [KeyHint(LIVE, 6, "/ find")]),
        Action("s", "sort by the next column", same_line=True),
        Action("S", "reverse", same_line=True),
        Action("Esc", "back", {"escape": lambda app: app.back()}, [KeyHint(PLOT, 2, "Esc done")]),
        Action(
            "q", "quit", {"q,ctrl+c": lambda app: app.exit()}, [KeyHint(ALWAYS, 2, "q quit")], same_line=True
        ),
        Action("", "", {"question_mark,f1": lambda app: app.toggle_help()}, [KeyHint(ALWAYS, 1, "? help")]),
    ),
    "When and why": (
        Action(
            "Space",
            "pause or play",
            {"space": lambda app: app.time_cursor.play_or_pause()},
            [KeyHint(REPLAY, 1, "Space play")],
        ),
        Action(
            "← →",
            "one snapshot (< > twelve)",
            {
                "left": lambda app: app.time_cursor.step(-1),
                "right": lambda app: app.time_cursor.step(1),
                "shift+left,less_than_sign": lambda app: app.time_cursor.step(-12),
                "shift+right,greater_than_sign": lambda app: app.time_cursor.step(12),
            },
            [KeyHint(LIVE, 1, "← back"), KeyHint(REPLAY, 2, "←→ step")],
            same_line=True,
        ),
        Action(
            "[  ]",
            "to where the last, or next, alarm began",
            {
                "left_square_bracket": lambda app: app.time_cursor.go_to_alarm(backward=True),
                "right_square_bracket": lambda app: app.time_cursor.go_to_alarm(backward=False),
            },
            [KeyHint(REPLAY, 3, "[] alarms")],
        ),
        Action(
            "g",
            "go to a time",
            {"g": lambda app: app.time_cursor.ask_time()},
            [KeyHint(LIVE, 7, "g go to"), KeyHint(REPLAY, 6, "g go to")],
        ),
        Action(
            "- +",
            "slower, faster",
            {
                "minus": lambda app: app.time_cursor.change_speed(-1),
                "plus,equals_sign": lambda app: app.time_cursor.change_speed(1),
            },
            [KeyHint(REPLAY, 8, "-+ speed")],
            same_line=True,
        ),
        Action(
            "c",
            "what changed",
            {WHAT_CHANGED.key: _opens(WHAT_CHANGED)},
            [KeyHint(LIVE, 2, "c what changed"), KeyHint(REPLAY, 5, "c what changed")],
        ),
        Action("m", "mark a time to compare with", {"m": lambda app: app.mark_time()}, same_line=True),
        Action("l", "back to live", {"l": lambda app: app.go_live()}, [KeyHint(LIVE_ENGINE, 4, "l live")]),
    ),
    "Trying a remedy": (
        Action(
            "w",
            "what if: type a change",
            {"w": lambda app: app.what_if.ask_change()},
            [KeyHint(LIVE, 3, "w what-if"), KeyHint(REPLAY, 7, "w what-if"), KeyHint(WHAT_IF, 2, "w add")],
        ),
        Action("t", "trip this row", {"t": lambda app: app.what_if.trip(app.focused_table)}, same_line=True),
        Action(
            "v",
            "advice: the least redispatch that helps",
            {"v": lambda app: app.what_if.advise()},
            [KeyHint(LIVE | WHAT_IF, 4, "v advice")],
        ),
        Action("u", "undo a step", {"u": lambda app: app.what_if.undo()}, [KeyHint(WHAT_IF, 3, "u undo")]),
        Action("Esc", "leave the what-if", hints=[KeyHint(WHAT_IF, 1, "Esc leave")], same_line=True),
        Action("W", "save", {"W": lambda app: app.what_if.save()}, [KeyHint(WHAT_IF, 6, "W save")]),
        Action("L", "load", {"L": lambda app: app.what_if.load()}, same_line=True),
        Action(
            "C",
            "copy as a command",
            {"C": lambda app: app.what_if.copy_command(app.copy_to_clipboard)},
            [KeyHint(WHAT_IF, 5, "C copy")],
            same_line=True,
        ),
    ),
    "Alarms": (
        Action(
            "a",
            "acknowledge one",
            {"a": lambda app: app.alarms.acknowledge(app.focused_table)},
            [KeyHint(LIVE, 5, "a ack")],
        ),
        Action("A", "all", {"A": lambda app: app.alarms.acknowledge_all()}, same_line=True),
        Action(
            "z", "shelve for a time, or unshelve", {"z": lambda app: app.alarms.shelve(app.focused_table)}
        ),
    ),
}
_ALL_ACTIONS = [action for actions in ACTIONS.values() for action in actions]
HANDLERS = {
    key: handler
    for action in _ALL_ACTIONS
    for keys, handler in action.handlers.items()
    for key in keys.split(",")
}


def key_hints(situation: Situation) -> list[str]:
    hints = (hint for action in _ALL_ACTIONS for hint in action.hints if hint.situation & situation)
    return [hint.text for hint in sorted(hints, key=lambda hint: hint.place)]


def key_help() -> dict[str, list[tuple[str, str]]]:
    """Under each heading, the keys and the words of each line."""
    headings: dict[str, list[tuple[str, str]]] = {}
    for heading, actions in ACTIONS.items():
        lines = headings[heading] = []
        for action in actions:
            if action.same_line:
                keys, words = lines.pop()
                lines.append((f"{keys}  {action.keys}", f"{words}; {action.help}"))
            elif action.keys:
                lines.append((action.keys, action.help))
    return headings
