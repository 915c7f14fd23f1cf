"""What each turbine of a result does over the horizon."""

import numpy as np

from hydrothermal.models.verifier import commitment
from hydrothermal.solvers.results.verdict import Verdict, inside

Totals = dict[str, dict[str, float | None]]
MOST_LISTED = 30
"""The most rows of the table in a terminal or a notebook."""
_HEADER = ["turbine", "hours on", "starts", "energy, MWh", "mean efficiency"]


def totals(result: Verdict) -> Totals | None:
    """Return the figures by turbine. The efficiency is the energy as a share of the water's energy at the net head."""
    system, state = inside(result).system, inside(result).verification
    if state is None or not system.case.turbine:
        return None
    turbines, schedule = system.turbines, state.schedule
    was = commitment.history(state)[0][-len(turbines.names) :]
    hours_on, starts = was[:, 1:] @ system.hours, (was[:, 1:] & ~was[:, :-1]).sum(axis=1)
    energy = (was[:, 1:] * schedule.turbine_power) @ system.hours
    per_flow = np.array([machine.per_flow for machine in turbines.machines])
    hydraulic = per_flow * ((was[:, 1:] * schedule.turbine_discharge * state.derived["net_head"]) @ system.hours)
    return {
        name: {
            "hours_on": float(hours_on[k]),
            "starts": int(starts[k]),
            "energy": float(energy[k]),
            "efficiency": float(energy[k] / hydraulic[k]) if hydraulic[k] > 0 else None,
        }
        for k, name in enumerate(turbines.names)
    }


def table(result: Verdict, most: int | None = None) -> tuple[list[str], list[list[str]]]:
    """Return the totals as a header and rows of text. Of more than `most` turbines, those with most energy stay."""
    found = totals(result) or {}
    kept = set(sorted(found, key=lambda name: -(found[name]["energy"] or 0.0))[:most])
    rows = [
        [
            name,
            f"{one['hours_on']:,.6g}",
            f"{one['starts']:,}",
            f"{one['energy']:z,.2f}",
            "" if one["efficiency"] is None else f"{one['efficiency']:.2%}",
        ]
        for name, one in found.items()
        if name in kept
    ]
    return _HEADER, rows + [[f"and {len(found) - len(kept):,} more", "", "", "", ""]] * (len(found) > len(kept))
