"""PowSyBl's load flow of a RAW case, set up to solve the problem that the file states. Nothing here is gridtop's.

PowSyBl reads the file for itself. Where it reads a field otherwise than PSS/E defines it, that is put right first.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd
import pypowsybl
from raw_edits import Fields, RawText, parsed

_UNLIMITED_MVAR = 1e5
_CLOSE_MVAR, _CLOSE_PU = 0.02, 1e-6
_PROVIDER = {
    "newtonRaphsonConvEpsPerEq": "1e-8",
    "maxNewtonRaphsonIterations": "40",
    "maxOuterLoopIterations": "200",
    "reactiveLimitsMaxPqPvSwitch": "20",
    "slackBusPMaxMismatch": "1e-4",
    "plausibleActivePowerLimit": "1e6",
    "generatorsWithZeroMwTargetAreNotStarted": "false",
    "slackDistributionFailureBehavior": "LEAVE_ON_SLACK_BUS",
    "useLoadModel": "true",
    "shuntVoltageControlMode": "INCREMENTAL_VOLTAGE_CONTROL",
    "transformerVoltageControlMode": "INCREMENTAL_VOLTAGE_CONTROL",
}


@dataclass(frozen=True)
class PeerSolution:
    voltage: pd.Series  # complex pu by bus number, in the largest island, with the slack bus at 0 degrees
    branch_mva: pd.Series  # at the greater end, by FROM-TO-CKT
    plants: pd.DataFrame  # by the number of each bus that regulates: q, q_min, q_max, share, regulated, v_set

    def units_at_fault(self) -> list[int]:
        """The buses whose units break the rules of voltage control, which both programs claim to follow.

        A plant stays within its limits. It is at Qmax if its voltage is low, and at Qmin if that is high. Plants
        that hold one voltage give Mvar in proportion to their shares, as far as their limits allow.
        """
        plants = self.plants[
            self.plants.regulated.isin(self.voltage.index) & self.plants.index.isin(self.voltage.index)
        ]
        error = self.voltage[plants.regulated].abs().to_numpy() - plants.v_set
        free = (plants.q > plants.q_min + _CLOSE_MVAR) & (plants.q < plants.q_max - _CLOSE_MVAR)
        level = plants.regulated.map((plants.q / plants.share)[free].groupby(plants.regulated).mean())
        due = (
            (level * plants.share)
            .fillna(plants.q)
            .mask(error < -_CLOSE_PU, np.inf)
            .mask(error > _CLOSE_PU, -np.inf)
        )
        return plants.index[(due.clip(plants.q_min, plants.q_max) - plants.q).abs() > _CLOSE_MVAR].tolist()


class Peer:
    """Elements are named as in the file: a branch FROM-TO-CKT, and a unit BUS-ID.

    `slack` is the number of the slack bus. It starts as the file's swing bus, which alone has no reactive limits.
    """

    def __init__(self, text: str, balance: str) -> None:
        raw = parsed(text)
        for load in raw["load"]:
            load[10] = str(-float(load[10]))  # it takes YQ for a demand, and YQ is a susceptance
        _apply_correction_tables(raw)
        shunts = [shunt for shunt in raw["switched_shunt"] if int(shunt[3])]
        raw["switched_shunt"].clear()
        self.model = model = pypowsybl.network.load_from_string("case.raw", str(raw))
        self._balance = balance
        self._buses = model.get_bus_breaker_view_buses(attributes=["voltage_level_id"])
        self._buses.index = self._buses.index.str[1:].astype(int)
        self._kv = self._buses.voltage_level_id.map(model.get_voltage_levels().nominal_v)
        self._branches = {id[2:].strip(): id for id in model.get_branches().index}
        self._gens = {id[1:].replace("-G", "-", 1).strip(): id for id in model.get_generators().index}
        self._set_up_units(raw)
        for shunt in shunts:
            self._add_shunt(shunt)

    def _at(self, bus: int) -> dict[str, str]:
        return {"voltage_level_id": self._buses.voltage_level_id[bus], "bus_id": f"B{bus}"}

    def _set_up_units(self, raw: RawText) -> None:
        model, running = self.model, [gen for gen in raw["generator"] if int(gen[14])]
        self.slack = swing = next(int(bus[0]) for bus in raw["bus"] if int(bus[3]) == 3)
        ids = [self._gens[f"{int(gen[0])}-{gen[1].strip(chr(39) + ' ')}"] for gen in running]
        own, regulated = ([int(gen[0]) for gen in running], [int(gen[7]) or int(gen[0]) for gen in running])
        # It regulates a terminal, which an outage could take away. A load of 0 MW is one that stays.
        for bus in set(regulated):
            model.create_loads(id=f"METER{bus}", **self._at(bus), p0=0, q0=0)
        model.update_generators(
            id=ids,
            regulated_element_id=[f"METER{bus}" for bus in regulated],
            min_p=[min(float(gen[2]), 0.0) for gen in running],  # the balance may take a unit down to 0
        )
        plant_size = Counter(own)
        shares = [float(gen[15]) / plant_size[bus] for gen, bus in zip(running, own, strict=True)]
        model.create_extensions("coordinatedReactiveControl", generator_id=ids, q_percent=shares)  # RMPCT
        q_max, q_min = (np.array([float(gen[field]) for gen in running]) for field in (4, 5))
        at_swing = np.array(own) == swing
        q_min[at_swing], q_max[at_swing] = -_UNLIMITED_MVAR, _UNLIMITED_MVAR
        self._units = pd.DataFrame(
            {"bus": own, "regulated": regulated, "q_min": q_min, "q_max": q_max, "share": shares}, ids
        ).assign(v_set=[float(gen[6]) for gen in running])
        for id, low, high in zip(ids, q_min, q_max, strict=True):
            if low == high:
                model.update_generators(id=id, voltage_regulator_on=False, target_q=low)
            else:
                # It lets no unit regulate whose range is nowhere 1 Mvar wide, so widen it at an output never seen.
                model.create_curve_reactive_limits(
                    id=[id] * 3, p=[-2e5, -1e5, 1e5], min_q=[low - 1, low, low], max_q=[high + 1, high, high]
                )

    def _add_shunt(self, shunt: Fields) -> None:
        """Its reader moves BINIT to a step, leaves reactors on under capacitors, and has no continuous mode."""
        bus, mode, (high, low), present = (
            int(shunt[0]),
            int(shunt[1]),
            map(float, shunt[4:6]),
            float(shunt[9]),
        )
        kv, id = self._kv[bus], f"SHUNT{bus}"
        sizes = [
            float(size)
            for count, size in zip(shunt[10::2], shunt[11::2], strict=True)
            for _ in range(int(count))
        ]
        totals = {
            0.0,
            present,
            *accumulate(s for s in sizes if s < 0),
            *accumulate(s for s in sizes if s > 0),
        }
        steps, target_kv = np.array(sorted(totals)), (high + low) / 2 * kv
        if mode == 2:
            self.model.create_static_var_compensators(
                id=id, **self._at(bus), b_min=steps[0] / kv**2, b_max=steps[-1] / kv**2,
                regulation_mode="VOLTAGE", regulating=True, target_v=target_kv, target_q=0,
            )  # fmt: skip
            return
        general = {"model_type": "NON_LINEAR", "section_count": sorted(totals).index(present) + 1}
        general |= {"target_v": target_kv, "target_deadband": (high - low) * kv}
        self.model.create_shunt_compensators(
            pd.DataFrame([general | self._at(bus)], index=pd.Index([id], name="id")),
            non_linear_model_df=pd.DataFrame(
                {"g": 0.0, "b": steps / kv**2}, pd.Index([id] * len(steps), name="id")
            ),
        )
        self.model.update_shunt_compensators(id=id, voltage_regulation_on=mode == 1)

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Changes made within it are undone."""
        before, slack = self.model.get_working_variant_id(), self.slack
        self.model.clone_variant(before, f"{before}+")
        self.model.set_working_variant(f"{before}+")
        try:
            yield
        finally:
            self.slack = slack
            self.model.set_working_variant(before)
            self.model.remove_variant(f"{before}+")

    def trip(self, kind: str, name: str) -> None:
        if kind == "gen":
            self.model.update_generators(id=self._gens[name], connected=False)
        else:
            self.model.update_branches(id=self._branches[name], connected1=False, connected2=False)

    def set_shunt(self, bus: int, mvar: float) -> None:
        sections = self.model.get_non_linear_shunt_compensator_sections().b[f"SHUNT{bus}"]
        section = (sections * self._kv[bus] ** 2 - mvar).abs().idxmin()
        self.model.update_shunt_compensators(id=f"SHUNT{bus}", section_count=section)

    def set_taps(self, ratios: dict[str, float]) -> None:
        steps, ids = self.model.get_ratio_tap_changer_steps().rho, [self._branches[name] for name in ratios]
        taps = [
            (1 / steps[id] - ratio).abs().idxmin() for id, ratio in zip(ids, ratios.values(), strict=True)
        ]
        self.model.update_ratio_tap_changers(id=ids, tap=taps)

    def set_outputs(self, mw: dict[str, float]) -> None:
        self.model.update_generators(id=[self._gens[name] for name in mw], target_p=list(mw.values()))

    def fix_at_limits(self, sides: dict[int, int]) -> None:
        """The units of these buses stop regulating, and give Qmax for 1 or Qmin for -1."""
        side = self._units.bus.map(sides).dropna()
        target_q = (
            self._units.q_max[side.index].where(side > 0, self._units.q_min[side.index]).rename_axis("id")
        )
        self.model.update_generators(pd.DataFrame({"target_q": target_q, "voltage_regulator_on": False}))

    def solve(self, moving: bool = False, start: pd.Series | None = None) -> PeerSolution | None:
        """With the stepped devices held, or `moving` and left where they end. None if it fails.

        `start` is complex pu by bus number. Without it, PowSyBl tries DC angles and then flat voltages.
        """
        ids = self.model.get_bus_breaker_view_buses(attributes=["bus_id"]).bus_id.rename(
            lambda id: int(id[1:])
        )
        slack, ids = ids[self.slack], ids[ids != ""]
        provider = _PROVIDER | {"slackBusSelectionMode": "NAME", "slackBusesIds": slack}
        if start is not None:
            provider["minRealisticVoltage"] = "0"  # by default it rejects any solution below 0.5 pu
            voltage = (start * self._kv)[ids.index].to_numpy()
            self.model.update_buses(
                id=ids.tolist(), v_mag=np.abs(voltage), v_angle=np.angle(voltage, deg=True)
            )
        for mode in ("DC_VALUES", "UNIFORM_VALUES") if start is None else ("PREVIOUS_VALUES",):
            parameters = pypowsybl.loadflow.Parameters(
                voltage_init_mode=getattr(pypowsybl.loadflow.VoltageInitMode, mode),
                distributed_slack=self._balance == "capacity",
                balance_type=pypowsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_P_MAX,
                transformer_voltage_control_on=moving,
                shunt_compensator_voltage_control_on=moving,
                read_slack_bus=False,
                write_slack_bus=False,
                provider_parameters=provider,
            )
            if pypowsybl.loadflow.run_ac(self.model, parameters)[0].status.name == "CONVERGED":
                self.model.apply_solved_tap_position_and_section_count_values()
                return self._solution()
        return None

    def _solution(self) -> PeerSolution:
        buses = self.model.get_bus_breaker_view_buses(attributes=["v_mag", "v_angle", "connected_component"])
        buses.index = buses.index.str[1:].astype(int)
        voltage = buses.v_mag / self._kv * np.exp(1j * np.radians(buses.v_angle - buses.v_angle[self.slack]))
        flows = self.model.get_branches(attributes=["p1", "q1", "p2", "q2"]).fillna(0)
        flows.index = flows.index.str[2:].str.strip()
        mva = np.maximum(np.hypot(flows.p1, flows.q1), np.hypot(flows.p2, flows.q2))
        return PeerSolution(voltage[buses.connected_component == 0], mva, self._plants())

    def _plants(self) -> pd.DataFrame:
        gens = self.model.get_generators(attributes=["q", "connected"])
        units = self._units.assign(q=-gens.q[gens.connected]).dropna()
        sums = dict.fromkeys(("q", "q_min", "q_max", "share"), "sum")
        return units.groupby("bus").agg(sums | {"regulated": "last", "v_set": "last"})


def _apply_correction_tables(raw: RawText) -> None:
    """It leaves them out. Those of the cases compared here go by a phase shift that is locked."""
    tables = {int(table[0]): np.array(table[1:], float).reshape(-1, 2).T for table in raw["correction"]}
    for impedance, winding in zip(raw["transformer"][1::4], raw["transformer"][2::4], strict=True):
        if int(winding[13]):
            factor = np.interp(float(winding[2]), *tables[int(winding[13])])
            impedance[:2], winding[13] = (str(float(part) * factor) for part in impedance[:2]), "0"
