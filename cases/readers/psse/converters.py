"""The power that RAW's three kinds of DC line take and give, from their schedules.

On the DC side the units are kV, kA, ohms and MW.
"""

import math

from ..draft import DraftDcLine
from .assembly import Assembly
from .fields import RawRecord

_TYPICAL_MVAR_PER_MW = 0.5  # what a thyristor bridge draws


def line_commutated(head: RawRecord, converters: list[RawRecord], case: Assembly) -> list[DraftDcLine]:
    """From rectifier to inverter. MDC is 0 for blocked, 1 for a set power and 2 for a set current."""
    rectifier, inverter = (case.bus(converter, "IP") for converter in converters)
    mode, setting, ohms = head.code("MDC", range(3), 0), head.number("SETVL"), head.number("RDC")
    link = DraftDcLine(rectifier.number, inverter.number, mode > 0)
    if not (link.on and setting):
        return [link]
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
    return [link]


def voltage_source(head: RawRecord, converters: list[RawRecord], case: Assembly) -> list[DraftDcLine]:
    """One converter holds the DC voltage (TYPE 1), and the other feeds a set power to its bus (TYPE 2)."""
    first, second = (case.bus(converter, "IBUS").number for converter in converters)
    types = [converter.code("TYPE", range(3)) for converter in converters]
    link = DraftDcLine(first, second, head.in_service("MDC") and all(types))
    if not link.on:
        return [link]
    if sorted(types) != [1, 2]:
        raise head.error("a VSC line needs one converter of TYPE 1 and one of TYPE 2")
    holder, feeder = converters if types[0] == 1 else converters[::-1]
    fed_mw, kv, ohms = feeder.number("DCSET"), holder.positive("DCSET", None), head.number("RDC")
    ka = abs(_current(head, fed_mw + _converter_loss_mw(feeder, abs(fed_mw) / kv), kv, -ohms))
    link.loss_mw = ohms * ka**2 + sum(_converter_loss_mw(converter, ka) for converter in converters)
    link.p_mw = fed_mw + link.loss_mw if types[0] == 1 else -fed_mw
    link.from_mvar = _power_factor_mvar(converters[0], -link.p_mw)
    link.to_mvar = _power_factor_mvar(converters[1], link.p_mw - link.loss_mw)
    return [link]


def multi_terminal(head: RawRecord, converters: list[RawRecord], case: Assembly) -> list[DraftDcLine]:
    """A link from each converter to the one that holds the voltage, whose SETVL is that voltage."""
    mode, hub = head.code("MDC", range(3), 0), case.bus(head, "VCONV")
    holder = next((converter for converter in converters if case.bus(converter, "IB") is hub), None)
    if holder is None:
        raise head.error(f"VCONV is bus {hub.number}, which has none of this line's converters")
    mw_per_unit = holder.number("SETVL") / 1000 if mode == 2 else 1.0
    others = [converter for converter in converters if converter is not holder]
    links = [
        DraftDcLine(case.bus(each, "IB").number, hub.number, mode > 0, each.number("SETVL") * mw_per_unit)
        for each in others
    ]
    hub_mw = abs(sum(link.p_mw for link in links))
    for link in links:
        link.from_mvar = -_TYPICAL_MVAR_PER_MW * abs(link.p_mw)
        link.to_mvar = -_TYPICAL_MVAR_PER_MW * hub_mw / len(links)
    return links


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


def _power_factor_mvar(converter: RawRecord, fed_mw: float) -> float:
    """MODE 2 holds a power factor; MODE 1 holds a voltage, with whatever reactive power that takes."""
    factor = converter.number("ACSET", 1.0)
    if converter.whole("MODE", 1) != 2 or not 0.01 < abs(factor) <= 1:
        return 0.0
    return fed_mw * math.sqrt(1 - factor**2) / factor
