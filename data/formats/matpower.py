"""Read a MATPOWER case as one hour, with the conventions of MATPOWER's DC optimal power flow."""

from pathlib import Path
from typing import Any

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats import foreign
from hydrothermal.data.formats.files import decoded, read_bytes
from hydrothermal.data.formats.matlab import refusal
from hydrothermal.data.formats.matpower_costs import cost_keys, is_free
from hydrothermal.data.formats.matpower_tables import Entry, Tables
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Options

SUFFIX = ".m"

_REFERENCE, _ISOLATED = 3, 4
_NO_RATING = 1e10
"""A `rateA` of this size or more means no limit."""
_FULL_TURN = 360


def read(path: Path, options: Options) -> Draft:
    """The plain data of the case, with the line from which each part came."""
    foreign.refuse_content(content := read_bytes(path), path)
    try:
        text = decoded(content, path, options.encoding)
    except InputError:  # only comments and labels can be other than ASCII, and neither is read
        text = decoded(content, path, options.encoding or "latin-1")
    tables, draft = Tables(text), Draft([], options, {"periods": 1})
    _Reader(tables, draft).fill()
    tables.warn(str(path))
    return draft


class _Reader:
    def __init__(self, tables: Tables, draft: Draft) -> None:
        self._tables, self._draft = tables, draft
        self._names: dict[float, str | None] = {}
        """By the bus's number. An isolated bus has none."""

    def fill(self) -> None:
        base = self._tables["baseMVA"][0]
        self._draft.put(("base_mva",), base["baseMVA"], f"line {base.line}")
        self._buses()
        self._generators()
        self._branches()
        self._check_references()
        self._dc_lines()

    def _add(self, kind: str, entry: Entry, part: dict[str, Any]) -> None:
        parts = self._draft.raw.setdefault(kind, [])
        self._draft.note((kind, len(parts)), f"line {entry.line}")
        parts.append(part)

    def _bus(self, entry: Entry, column: str) -> str | None:
        if (number := entry[column]) not in self._names:
            raise refusal(entry.line, f"{column} is {number:.15g}, and no bus has that number")
        return self._names[number]

    def _ends(self, entry: Entry) -> dict[str, Any] | None:
        """Return the buses at both ends, or None if the row does not connect two buses of the case."""
        source, target = self._bus(entry, "fbus"), self._bus(entry, "tbus")
        if source and source == target:
            self._tables.omit(entry.line, "a branch from a bus to itself is left out")
        return {"source": source, "target": target} if source and target and source != target else None

    def _costs(self, name: str, count: int, *, reactive: bool) -> list[Entry]:
        """Return `count` cost rows, or none. Any further rows are for reactive power."""
        costs = self._tables[name]
        if len(costs) not in (0, count, 2 * count * reactive):
            wrong = f"{name} has {len(costs)} rows, but {name.removesuffix('cost')} has {count}; give one for each"
            raise refusal(self._tables.lines[name], wrong)
        return costs[:count]

    def _buses(self) -> None:
        for bus in self._tables["bus"]:
            if not (number := bus["bus_i"]).is_integer() or number in self._names:
                raise refusal(bus.line, f"bus_i is {number:.15g}; give each bus a whole number of its own")
            if bus["type"] not in (1, 2, _REFERENCE, _ISOLATED):
                raise refusal(bus.line, f"the type of a bus is 1, 2, 3 or 4, not {bus['type']:g}")
            self._names[number] = None if bus["type"] == _ISOLATED else f"{number:.0f}"
            if name := self._names[number]:
                self._add("bus", bus, {"name": name, "demand": bus["Pd"] + bus["Gs"]})
            elif bus["Pd"]:
                self._tables.omit(bus.line, "the load of an isolated bus (type 4) is left out, as in MATPOWER")

    def _generators(self) -> None:
        generators = self._tables["gen"]
        if not (costs := self._costs("gencost", len(generators), reactive=True)):
            self._tables.omit(self._tables.lines["gen"], "the generators have no gencost, so all power is free")
        for index, gen in enumerate(generators):
            if gen["status"] <= 0 or not (bus := self._bus(gen, "bus")):
                continue
            name, low, high = f"G{index + 1}", gen["Pmin"], gen["Pmax"]
            if low > high:
                raise refusal(gen.line, f"Pmin {low:g} is above Pmax {high:g}; lower the one or raise the other")
            unit = {"name": name, "bus": bus, "p_min": low} | (
                cost_keys(costs[index], low, high) if costs else {"cost": {}}
            )
            if high >= 0:
                unit["p_max"] = high
            elif "cost" in unit:  # a unit's p_max cannot be negative, but that of a group can
                unit["p_max"] = 0.0
                self._add("group", gen, {"name": name, "units": [name], "p_max": high})
            self._add("thermal", gen, unit)
        if "thermal" not in self._draft.raw:
            raise refusal(self._tables.lines["gen"], "no generator is in service")

    def _branches(self) -> None:
        for number, branch in enumerate(self._tables["branch"], 1):
            if not branch["status"] or not (ends := self._ends(branch)):
                continue
            if branch["status"] != 1:
                scaled = "MATPOWER's makeBdc would also multiply its susceptance by the status"
                self._tables.omit(branch.line, f"a branch whose status is neither 0 nor 1 is in service; {scaled}")
            if not branch["x"]:
                raise refusal(branch.line, "x is 0, for which the DC model has no flow; give a small reactance")
            line = {"name": f"L{number}", **ends, "reactance": branch["x"] * (branch["ratio"] or 1)}
            if branch["rateA"] and branch["rateA"] < _NO_RATING:
                line["limit"] = branch["rateA"]
            self._add("line", branch, line | {"shift": branch["angle"]} | self._angle_limits(branch))

    def _angle_limits(self, branch: Entry) -> dict[str, float]:
        """Return the angle limits. Two zeros mean no limit. Version 1 has results in these columns."""
        least, most = branch.rest[:2] if branch.rest[1:] else (0.0, 0.0)
        limits = {} if least <= -_FULL_TURN else {"angle_min": least}
        limits |= {} if most >= _FULL_TURN else {"angle_max": most}
        if not limits or least == most == 0:
            return {}
        if self._tables.version == "1" and len(branch.rest) == 2:
            self._tables.omit(branch.line, "angle limits are left out in version 1; set mpc.version = '2' to keep them")
        return limits if self._tables.version == "2" else {}

    def _check_references(self) -> None:
        """MATPOWER fixes the angle of each reference bus, so a second one in an island is a constraint."""
        neighbours: dict[str, list[str]] = {}
        for line in self._draft.raw.get("line", ()):
            neighbours.setdefault(line["source"], []).append(line["target"])
            neighbours.setdefault(line["target"], []).append(line["source"])
        reached: set[str] = set()
        for bus in (bus for bus in self._tables["bus"] if bus["type"] == _REFERENCE):
            if (name := str(self._names[bus["bus_i"]])) in reached:
                self._tables.omit(bus.line, "the angle of an island's second reference bus is free, not fixed")
            waiting = [name]
            while waiting:
                reached.add(name := waiting.pop())
                waiting += neighbours.pop(name, ())

    def _dc_lines(self) -> None:
        links, omit = self._tables["dcline"], self._tables.omit
        costs = self._costs("dclinecost", len(links), reactive=False)
        for index, link in enumerate(links):
            if link["status"] <= 0 or not (ends := self._ends(link)):
                continue
            if (low := link["Pmin"]) > (high := link["Pmax"]):
                raise refusal(link.line, f"Pmin {low:g} is above Pmax {high:g}; lower the one or raise the other")
            if low > 0 or high < 0:
                omit(link.line, "the least flow of a DC line is not modelled, so it may carry less, down to 0")
            if link["loss0"] or link["loss1"]:
                omit(link.line, "the losses of a DC line are not modelled, and are left out")
            if costs and not is_free(costs[index]):
                omit(costs[index].line, "the cost of a DC line is not modelled, and is left out")
            limits = {"limit": max(0.0, high), "reverse_limit": max(0.0, -low)}
            self._add("line", link, {"name": f"DC{index + 1}", **ends, **limits})
