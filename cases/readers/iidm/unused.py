"""Warnings for what a file asks of a power flow that ours does not do."""

import math

from ..notes import Notes
from .tables import IidmTables, Row, given_or, is_connected, name_of, xml_flag

_OFF_SCHEDULE_MW = 1.0


def note_unused(tables: IidmTables, notes: Notes) -> None:
    running = {
        row["id"]: name_of(row)
        for table in ("generators", "batteries", "static_var_compensators")
        for row in tables.rows(table)
        if is_connected(row)
    }
    notes.add_all(
        "the study's balance is used, not the file's rules for active power control, for",
        (running[id_] for id_ in _with_own_participation(tables.extension("activePowerControl"), running)),
    )
    notes.add_all(
        "units give their scheduled MW, not the output in the stored solution, which differs for",
        _off_schedule(tables),
    )
    holding_voltage = {
        row["id"]
        for row in tables.rows("static_var_compensators")
        if row["id"] in running and row["regulating"] and row["regulation_mode"] == "VOLTAGE"
    }
    slopes = tables.extension("voltagePerReactivePowerControl")
    notes.add_all(
        "static var compensators hold their set-point with no slope",
        (running[id_] for id_, row in slopes.items() if id_ in holding_voltage and row["slope"]),
    )
    notes.add_all(
        "units that control a remote reactive flow give their scheduled Mvar",
        (
            running[id_]
            for id_, control in tables.xml_with_tag("generatorRemoteReactivePowerControl")
            if id_ in running and xml_flag(control, "enabled")
        ),
    )
    notes.add_all(
        "secondary voltage control is not applied, in the zones",
        (
            zone.get("name")
            for _, control in tables.xml_with_tag("secondaryVoltageControl")
            for zone in control.findall("{*}controlZone")
        ),
    )
    notes.add_all(
        "overload management systems do not act",
        (
            id_
            for id_, system in tables.xml_with_tag("overloadManagementSystem")
            if xml_flag(system, "enabled")
        ),
    )
    bounded = {row["id"] for row in tables.rows("areas_boundaries")}
    notes.add_all(
        "interchange targets are not held, for the areas",
        (
            name_of(row)
            for row in tables.rows("areas")
            if row["id"] in bounded and not math.isnan(row["interchange_target"])
        ),
    )
    notes.add_all(
        "limits on voltage angles are not checked", (row["id"] for row in tables.rows("voltage_angle_limits"))
    )
    main_grid = {row["id"] for row in tables.rows("buses") if row["connected_component"] == 0}
    notes.add_all(
        "grounds that are connected to the live grid are left out",
        (name_of(row) for row in tables.rows("grounds") if row["bus_id"] in main_grid),
    )


def _off_schedule(tables: IidmTables) -> list[str]:
    """A load flow that shared an imbalance leaves units so, and so does a schedule that was edited after it."""
    slack_buses = {row["bus_id"] for row in tables.extension("slackTerminal").values()}
    return [
        name_of(row)
        for row in tables.rows("generators")
        if is_connected(row)
        and row["bus_id"] not in slack_buses
        and abs(row["target_p"] + row["p"]) > _OFF_SCHEDULE_MW  # `p` has a load's sign
    ]


def _with_own_participation(controls: dict[str, Row], running: dict[str, str]) -> list[str]:
    """The running units that would share an imbalance, but not simply by capacity."""
    return [
        id_
        for id_, row in controls.items()
        if id_ in running
        and row["participate"]
        and (
            given_or(row["participation_factor"], 0.0)
            or not all(math.isnan(row[column]) for column in ("droop", "min_target_p", "max_target_p"))
        )
    ]
