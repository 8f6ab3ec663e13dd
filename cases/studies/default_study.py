"""The study that a bare case gets, as the text that `gridtop init` writes."""

import json
import math
import textwrap
from pathlib import PurePath

from ...grid.model.network import Network
from ...metrics.components import TYPICAL
from .corridors import Corridor, GuessedTransfer, guess_corridors
from .formats import LATEST

_LIMIT_OVER_FLOW = 1.5

_OPENING = """\
# A gridtop study. Only `format` is required, and paths are relative to this file.
# Lines that start with # show defaults or examples: remove the # to use one.
format = {format}
name = {name}
case = {case}
# timezone = "UTC"               # of feed times that have no offset
# frequency_hz = {frequency:g}

# Your own records, as CSV files. Without them the results are marked as assumed, and use typical rates:
# a branch fails {branch[0]:g} times a year for {branch[1]:g} hours, a unit {gen[0]:g} times for {gen[1]:g} hours.
# component = "components.csv"   # name, trips, rate_per_year, repair_hours
# unit = "units.csv"             # gen, outage_rate
# machine = "machines.csv"       # gen, mva, h, xd_prime; or a .dyr file

# [set]                          # changes to the case, before any snapshot
# "system.scale" = 1.05

[powerflow]
q_limits = true
balance = "auto"                 # or "slack": the reference bus takes it all; "capacity": all units share it
rating_basis = "case"            # each limit as the file gives it; or all as "mva", "mw" or "current"
# controls = ["shunts", "taps", "shifters"]   # the automatic devices that move; [] holds them all

# [[control]]                    # for a case that does not say which devices are automatic
# of = "shunt.*.q"               # or "branch.1-2.tap", "branch.1-2.shift"

[contingencies]
# kinds = ["branch", "gen"]      # an outage of each; also "bus". With a `list` or components the default is none
# list = "outages.con"           # your own PSS/E files: the contingencies,
# monitor = "monitored.mon"      # the branches and voltages to check after each,
# subsystems = "subsystems.sub"  # and the sets of buses that those two name
# controls = ["shunts"]          # the stepped devices that move after an outage
# voltage_drop = 0.1             # the most that an outage may lower a voltage, in pu; 0 is no limit
# emergency_rating_factor = 1.15   # times rating A, for branches with no emergency rating
# emergency_voltage = [0.9, 1.1]   # pu, for buses with no emergency limits
# monitor_kv = [100, 800]        # after an outage, check only these buses and the branches that touch them
# monitor_areas = [1]

[olb]
policy = "proportional"          # or "slack", "headroom", "economic"
limits = ["collapse", "thermal", "voltage", "generation"]   # also "overvoltage"

[cts]
order = 2                        # 1 leaves out pairs of outages
# levels = [0.8, 0.9, 1.1]       # multiples of the present load to study as well

[adequacy]
lead_hours = 1                   # the risk within this time from now; or "long-run"
basis = "power_flow"             # or "case": no losses, every Pmax as written, and present trouble counted in
"""
_FOUND = """
# These sections and transfers are guesses, from the flows in the case. Change them to those that you
# operate by, and remove `assumed` from each one that you have checked. A section names each branch
# with its sending end first, or with a minus sign in front where it sends from the end that the case gives second."""
_NOT_FOUND = """
# No branch of the case carries power, so no section or transfer was found. They look like this:
# [[cts.section]]
# name = "West cut"
# branches = ["1-3", "2-4"]      # each with its sending end first
# [[trm.transfer]]
# name = "West to East"
# source = "bus.1"               # or "area.NAME"
# sink = "bus.4"
"""
_CLOSING = """\
# [feed]
# poll_seconds = 2
# stale_seconds = 600

# [[alarm]]                      # sensible ones exist by default
# of = "contingencies/max_loading"
# above = 0.95
# priority = "warning"
"""


def default_study_text(case: Network, reference: str) -> str:
    """A commented study for a case; `reference` is how the study is to name it."""
    sections, transfers = guess_corridors(case)
    name = PurePath(reference).stem or reference
    return "\n".join(
        [
            _OPENING.format(
                format=LATEST,
                frequency=case.frequency_hz or 60,
                name=_quoted(name),
                case=_quoted(reference),
                **TYPICAL,
            )
            + (_FOUND if sections else _NOT_FOUND),
            *(_section(case, corridor) for corridor in sections),
            *map(_transfer, transfers),
            _CLOSING,
        ]
    )


def _section(case: Network, corridor: Corridor) -> str:
    """By labels, which still find the members in a case whose busbars are switched otherwise."""
    members = [
        _quoted(case.names.branch.directed_label(row, 1 if forward else -1))
        for row, forward in zip(corridor.rows, corridor.forward, strict=True)
    ]
    listed = ", ".join(members)
    if len(listed) > 90:
        to_a_line = max(90 // (max(map(len, members)) + 2), 1)
        rows = (
            ", ".join(members[first : first + to_a_line]) + ",\n"
            for first in range(0, len(members), to_a_line)
        )
        listed = "\n" + textwrap.indent("".join(rows), "  ")
    limit = (
        f"# limit_mw = {corridor.rating_mw:g}".ljust(33) + "# default: the ratings of the members in service"
    )
    if math.isinf(corridor.rating_mw):
        guess = f"limit_mw = {math.ceil(_LIMIT_OVER_FLOW * corridor.flow_mw)}"
        limit = guess.ljust(33) + f"# a guess, for want of ratings: {_LIMIT_OVER_FLOW:g} times its flow"
    return (
        f"[[cts.section]]\nname = {_quoted(corridor.name)}\nbranches = [{listed}]\n{limit}\nassumed = true\n"
    )


def _transfer(transfer: GuessedTransfer) -> str:
    return (
        f"[[trm.transfer]]\nname = {_quoted(transfer.name)}\n"
        f"source = {_end(transfer.source)}\nsink = {_end(transfer.sink)}\n"
        '# contingencies = "all"          # or a list; [] for the intact grid alone\nassumed = true\n'
    )


def _end(end: str | dict[str, float]) -> str:
    if isinstance(end, str):
        return _quoted(end)
    return "{ " + ", ".join(f"{_quoted(bus)} = {share}" for bus, share in end.items()) + " }"


def _quoted(text: str) -> str:
    """A TOML string. JSON's escapes are TOML's too, but JSON lets DEL through."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
