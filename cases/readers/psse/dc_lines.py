"""The power that RAW's three kinds of DC line take and give, from their schedules.

On the DC side the units are kV, kA, ohms and MW.
"""

import math

from ..draft import DraftConverter, DraftDcLine
from .fields import RawRecord
from .raw_draft import RawDraft, q_share

_TYPICAL_MVAR_PER_MW = 0.5  # what a thyristor bridge draws


def line_commutated(head: RawRecord, converters: list[RawRecord], case: RawDraft) -> DraftDcLine:
    """From rectifier to inverter. MDC is 0 for blocked, 1 for a set power and 2 for a set current."""
    rectifier, inverter = (case.bus(converter, "IP") for converter in converters)
    mode, setting, ohms = head.code("MDC", range(3), 0), head.number("SETVL"), head.number("RDC")
    link = DraftDcLine(rectifier.number, inverter.number, mode > 0)
    if not (link.on and setting):
        return link
    # The scheduled voltage is held RCOMP ohms along the line from the inverter.
    held_kv, held_ohms = head.positive("VSCHD", None), head.number("RCOMP")
    rectifier_ohms, inverter_ohms = (2 * each.number("NB", 1.0) * each.number("RC") for each in converters)
    if mode == 2:
        ka = abs(setting) / 1000
    else:  # a positive power is at the rectifier's AC bus, a negative one at the inverter's
        beyond_ohms = ohms + rectifier_ohms if setting > 0 else -inverter_ohms
        ka = _current(head, abs(setting), held_kv, beyond_ohms - held_ohms)
    inverter_kv = held_kv - ka * held_ohms
    rectifier_kv = inverter_kv + ka * ohms
    link.p_mw = rectifier_kv * ka + rectifier_ohms * ka**2
    link.loss_mw = (rectifier_ohms + ohms + inverter_ohms) * ka**2
    link.from_mvar = -_bridge_mvar(converters[0], rectifier.vm, rectifier_kv, ka)
    link.to_mvar = -_bridge_mvar(converters[1], inverter.vm, inverter_kv, ka)
    return link


def voltage_source(head: RawRecord, converters: list[RawRecord], case: RawDraft) -> DraftDcLine:
    """One converter holds the DC voltage (TYPE 1), and the other feeds a set power to its bus (TYPE 2).

    With one of them out (TYPE 0), the other carries no power, but still controls its AC side.
    """
    first, second = (case.bus(converter, "IBUS").number for converter in converters)
    types = [converter.code("TYPE", range(3)) for converter in converters]
    link = DraftDcLine(first, second, head.in_service("MDC") and any(types))
    if link.on and all(types):
        if sorted(types) != [1, 2]:
            raise head.error("a VSC line needs one converter of TYPE 1 and one of TYPE 2")
        holder, feeder = converters if types[0] == 1 else converters[::-1]
        fed_mw, kv, ohms = feeder.number("DCSET"), holder.positive("DCSET", None), head.number("RDC")
        ka = abs(_current(head, fed_mw + _converter_loss_mw(feeder, abs(fed_mw) / kv), kv, -ohms))
        link.loss_mw = ohms * ka**2 + sum(_converter_loss_mw(converter, ka) for converter in converters)
        link.p_mw = fed_mw + link.loss_mw if types[0] == 1 else -fed_mw
    elif link.on:
        link.loss_mw = _converter_loss_mw(converters[0 if types[0] else 1], 0.0)
        link.p_mw = link.loss_mw if types[0] else 0.0
    link.from_mvar = _control_ac_side(converters[0], link, -link.p_mw, case)
    link.to_mvar = _control_ac_side(converters[1], link, link.p_mw - link.loss_mw, case)
    return link


def multi_terminal(head: RawRecord, converters: list[RawRecord], case: RawDraft) -> list[DraftDcLine]:
    """A link from each converter to the one that holds the positive pole's voltage."""
    mode = head.code("MDC", range(3), 0)
    if not mode and not head.whole("VCONV"):
        return []
    negative = [each for each in converters if head.whole("VCONVN") and each.whole("CNVCOD", 1) < 0]
    hub, drawn_mw = _pole(head, "VCONV", [each for each in converters if each not in negative], case)
    if negative:
        drawn_mw |= _pole(head, "VCONVN", negative, case)[1]
    links = [
        DraftDcLine(case.bus(each, "IB").number, case.bus(hub, "IB").number, mode > 0, drawn_mw[each])
        for each in converters
        if each is not hub
    ]
    for link in links:
        link.from_mvar = -_TYPICAL_MVAR_PER_MW * abs(link.p_mw)
        link.to_mvar = -_TYPICAL_MVAR_PER_MW * abs(drawn_mw[hub]) / len(links)
    return links


def _pole(
    head: RawRecord, field: str, converters: list[RawRecord], case: RawDraft
) -> tuple[RawRecord, dict[RawRecord, float]]:
    """The converter that holds a pole's voltage, whose SETVL is that voltage, and the MW that each draws."""
    bus = case.bus(head, field)
    holder = next((converter for converter in converters if case.bus(converter, "IB") is bus), None)
    if holder is None:
        raise head.error(f"{field} is bus {bus.number}, which has none of this pole's converters")
    mw_per_unit = abs(holder.number("SETVL")) / 1000 if head.whole("MDC") == 2 else 1.0
    drawn_mw = {each: each.number("SETVL") * mw_per_unit for each in converters if each is not holder}
    return holder, drawn_mw | {holder: -sum(drawn_mw.values())}


def _current(head: RawRecord, mw: float, kv: float, ohms: float) -> float:
    """The root of `mw = (kv + ohms * ka) * ka`."""
    discriminant = kv**2 + 4 * ohms * mw
    if discriminant < 0:
        raise head.error(f"this DC line cannot carry {abs(mw):g} MW at {kv:g} kV")
    return 2 * mw / (kv + math.sqrt(discriminant))


def _bridge_mvar(converter: RawRecord, vm: float, kv: float, ka: float) -> float:
    """A bridge's power factor is close to its DC voltage over the ideal no-load voltage."""
    valve_kv = vm * converter.number("EBAS") * converter.number("TR", 1.0) / converter.positive("TAP", 1.0)
    no_load_kv = 3 * math.sqrt(2) / math.pi * converter.number("NB", 1.0) * valve_kv
    if not 0.7 * no_load_kv < kv < no_load_kv:  # the tap has not been solved for
        return _TYPICAL_MVAR_PER_MW * kv * ka
    return ka * math.sqrt(no_load_kv**2 - kv**2)


def _converter_loss_mw(converter: RawRecord, ka: float) -> float:
    kw = converter.number("ALOSS") + converter.number("BLOSS") * ka * 1000
    return max(kw, converter.number("MINLOSS")) / 1000


def _control_ac_side(converter: RawRecord, link: DraftDcLine, fed_mw: float, case: RawDraft) -> float:
    """The fixed Mvar of a VSC that holds a power factor (MODE 2). One that holds a voltage joins the case."""
    bus, fixed_mvar = case.bus(converter, "IBUS"), 0.0
    if not converter.whole("TYPE", 1):
        return fixed_mvar
    with case.unreadable_is_left_out():
        setting = converter.number("ACSET", 1.0)
        by_current_mva = math.sqrt(3) * bus.vm * bus.base_kv * converter.number("IMAX") / 1000
        rating_mva = min(mva for mva in (converter.number("SMAX"), by_current_mva, math.inf) if mva > 0)
        if converter.whole("MODE", 1) == 2:
            if not 0.01 < abs(setting) <= 1:
                raise converter.error(f"ACSET of {setting:g} is not a power factor")
            fixed_mvar = fed_mw * math.sqrt(1 - setting**2) / setting
            rating_cuts_mw = math.hypot(fed_mw, fixed_mvar) > rating_mva
        else:
            if not 0 < setting < 2:
                raise converter.error(f"ACSET of {setting:g} is not a voltage in pu")
            room_mvar = math.sqrt(max(rating_mva**2 - fed_mw**2, 0.0))
            stated = [converter.number("MINQ", -9999.0), converter.number("MAXQ", 9999.0)]
            q_min, q_max = limits = [min(max(mvar, -room_mvar), room_mvar) for mvar in stated]
            remote = case.regulated_bus(converter, "VSREG", bus, link.on).number
            case.converters.append(
                DraftConverter(link, bus.number, setting, q_min, q_max, remote, q_share(converter))
            )
            rating_cuts_mw = abs(fed_mw) > rating_mva or (
                limits != stated and converter.number("PWF", 1.0) < 1
            )
        if link.on and rating_cuts_mw:
            case.notes.add(
                "VSC converters keep their scheduled MW even at their rating, at buses", bus.number
            )
    return fixed_mvar
