"""Level curves, tailwater curves and turbine data that are valid, but do not fit together."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from hydrothermal.data.case import Case
from hydrothermal.data.schema import heads, turbines
from hydrothermal.data.schema.heads import Site
from hydrothermal.data.schema.levels import Tailwater

_BEYOND_TABLE = 0.01
"""A range may pass the end of a table by this share of the table's span, which allows for rounded limits."""
_TAILWATER_DIP = 0.1
"""Metres. A smaller fall is within the accuracy of a fitted tailwater curve."""
_ROUNDING_EFFECT = 1.0
"""Metres. A coefficient has too few digits if half a unit of its last digit moves the level by more."""
_FITTED_TERMS = 4
"""A polynomial with fewer coefficients may be an exact formula with round numbers, and its digits are not checked."""
_HEAD_MISMATCH = 0.8
"""A head below this share of the one that the turbine's data implies is outside a turbine's usual range."""
_HEAD_MISMATCH_FROM_ZERO = 0.95
"""The same, where a fitted polynomial is used from a volume of zero, as it is with useful volumes."""
_LEAST_HEAD_SHARE = 0.5
"""Few plants can run at less than this share of their highest head."""
_EFFICIENCY_DIP = 0.7
"""A hill chart is smooth, so a point below this share of both of its neighbours is a typing error."""
_LEAST_COMMON_FLOW = 0.25
"""The curves of a hill chart have at least this share of the widest curve's range of flow in common."""
_KW_PER_MW = 1000.0
_NO_POWER_LIMIT = 1e6
"""MW. A `p_max` of this or more stands for no limit, as does one written with nines alone, such as 9999."""


def head_warnings(case: Case) -> Iterator[str]:
    with_turbines = {turbine.reservoir for turbine in case.turbine}
    for plant in (plant for plant in case.reservoir if plant.name not in with_turbines):
        if keys := [key for key, field in Tailwater.model_fields.items() if getattr(plant, key) != field.default]:
            yield f"{plant.name} has no turbines, so its output does not depend on its {' or '.join(keys)}"
    used = {name for turbine in case.turbine for name in turbine.conduits}
    for conduit in (conduit for conduit in case.conduit if conduit.name not in used):
        yield f"no turbine names {conduit.name} among its conduits, so its loss does not count"
    for site in heads.sites(case):
        for turbine in site.turbines:
            yield from _efficiency_dips(turbine)
        causes = [site.swapped_columns] if site.swapped_columns else []
        causes += [message for turbine in site.turbines for message in _common_flow(turbine)]
        if causes:  # the checks below would report their effects, with the wrong advice
            yield from causes
            continue
        yield from _level_table(site)
        yield from _rounded(site.plant.name, "level_polynomial", site.plant.level_polynomial, site.volumes[1])
        if site.turbines:
            yield from _rounded(site.plant.name, "tailwater_polynomial", site.plant.tailwater_polynomial, site.outflow)
            yield from _tailwater(site)
            yield from _head(site)
            yield from _conduit_losses(site)
            for turbine in site.turbines:
                yield from _turbine_limits(site, turbine)


def _is_short(points: Sequence[tuple[float, float]], low: float, high: float) -> bool:
    first, final = points[0][0], points[-1][0]
    return max(first - low, high - final) > _BEYOND_TABLE * (final - first)


def _level_table(site: Site) -> Iterator[str]:
    if (points := site.plant.level_points) and _is_short(points, *site.volumes):
        low, high = site.volumes
        yield (
            f"level_points of {site.plant.name} covers the volumes from {points[0][0]:g} to {points[-1][0]:g}, but "
            f"{low:g} to {high:g} are allowed, so the table is extrapolated; add points, or narrow v_min and v_max"
        )


def _rounded(name: str, key: str, coefficients: Sequence[float], argument: float) -> Iterator[str]:
    """Warn of the coefficient whose last digit matters most.

    Where several coefficients end at the same decimal place, a zero after them may have been rounded there too.
    """
    if len(coefficients) < _FITTED_TERMS:
        return
    last_digits = {k: int(Decimal(repr(value)).as_tuple().exponent) for k, value in enumerate(coefficients) if value}
    finest, following = min(last_digits.values(), default=0), max(last_digits, default=0) + 1
    if following < len(coefficients) and list(last_digits.values()).count(finest) > 1:
        last_digits[following] = finest
    effects = [(0.5 * 10.0**place * math.prod([argument] * k), k) for k, place in last_digits.items() if k]
    effect, power = max(effects, default=(0.0, 0))
    if effect > _ROUNDING_EFFECT:
        yield (
            f"the coefficient {coefficients[power]!r} of exponent {power} in {key} of {name} has so few digits that "
            f"rounding may have moved the level by {effect:,.1f} m at {argument:g}; if so, give all its digits"
        )


def _tailwater(site: Site) -> Iterator[str]:
    plant = site.plant
    key = next((key for key in ("tailwater_curves", "tailwater_points") if getattr(plant, key)), "tailwater_polynomial")
    for curve in site.tailwaters:
        (start, first), (end, last) = heads.greatest_fall(curve.samples(0.0, site.outflow))
        if first - last > _TAILWATER_DIP:
            yield (
                f"{key} of {plant.name} falls from {first:g} m at an outflow of {start:g} to {last:g} m at {end:g}, "
                "so more outflow raises the head; check the curve"
            )
            return
        if not curve.points:
            continue
        is_limited = min(map(heads.greatest, (plant.spill_max, plant.outflow_max))) < heads.FAR * curve.points[-1][0]
        if _is_short(curve.points, curve.points[0][0], most := site.outflow if is_limited else site.discharge):
            yield (
                f"{key} of {plant.name} ends at an outflow of {curve.points[-1][0]:g}, but {most:g} is allowed, "
                "so the table is extrapolated; add a point, or limit the outflow"
            )
            return


def _efficiency_dips(turbine: turbines.Turbine) -> Iterator[str]:
    """Warn of each curve's first point that is far below its neighbours.

    Efficiency may fall steeply at the ends of a curve, so an end counts only if ten times its value would fit.
    """
    for curve in turbine.efficiency_curves:
        for index, (flow, share) in enumerate(curve.points):
            beside = [curve.points[i][1] for i in (index - 1, index + 1) if 0 <= i < len(curve.points)]
            least = _EFFICIENCY_DIP * min(beside)
            if share < least and (len(beside) == 2 or least < 10 * share <= 1):
                yield (
                    f"efficiency_curves of {turbine.name} has an efficiency of {share:g} at a flow of {flow:g} and a "
                    f"head of {curve.head:g} m, beside {' and '.join(f'{one:g}' for one in beside)}; "
                    "check that point for a typing error"
                )
                break


def _common_flow(turbine: turbines.Turbine) -> Iterator[str]:
    if not (curves := turbine.efficiency_curves):
        return
    start, end = max(curve.points[0][0] for curve in curves), min(curve.points[-1][0] for curve in curves)
    widest = max(curves, key=lambda curve: curve.points[-1][0] - curve.points[0][0])
    first, final = widest.points[0][0], widest.points[-1][0]
    if end - start < _LEAST_COMMON_FLOW * (final - first):
        yield (
            f"efficiency_curves of {turbine.name} has only the flows from {start:g} to {end:g} on every curve, so the "
            f"turbine runs only there, but the curve for {widest.head:g} m covers {first:g} to {final:g}; "
            "check each curve's flows and their unit, or extend the curves to a common range"
        )


def _seems_in_kw(p_max: float, most: float) -> bool:
    """Whether the limit is far above the greatest output, but would be near it if read as kW."""
    if p_max >= _NO_POWER_LIMIT or set(f"{p_max:g}") <= set("9."):
        return False
    return heads.FAR * most <= p_max and _LEAST_HEAD_SHARE * p_max / _KW_PER_MW <= most


def _most_output(site: Site, turbine: turbines.Turbine) -> float:
    """Return an upper bound on a turbine's output, from its greatest flow, head and efficiencies."""
    best = turbine.efficiency or max(share for curve in turbine.efficiency_curves for _, share in curve.points)
    best *= max((share for _, share in turbine.generator_points), default=turbine.generator_efficiency)
    return site.power_per_flow_and_head * best * site.heads[1] * heads.flow_limit(turbine)


def _head(site: Site) -> Iterator[str]:
    """Compare the head with what the turbines were built for. The usual cause of a low one is the wrong volume."""
    plant, (lowest, highest) = site.plant, site.heads
    advice = "check the level curve, the tailwater and the units"
    if plant.level_polynomial:
        advice = (
            "if level_polynomial is of the total volume, v_initial, v_min and v_max must be total volumes too, "
            f"not useful ones; otherwise {advice}"
        )
    from_zero = len(plant.level_polynomial) > 2 and not site.volumes[0]
    mismatch = _HEAD_MISMATCH_FROM_ZERO if from_zero else _HEAD_MISMATCH
    for turbine in site.turbines:
        charted = [curve.head for curve in turbine.efficiency_curves]
        if len(charted) > 1 and (highest < _HEAD_MISMATCH * min(charted) or _HEAD_MISMATCH * lowest > max(charted)):
            yield (
                f"the head of {plant.name} is {lowest:.4g} to {highest:.4g} m, but the hill chart of {turbine.name} "
                f"is for {min(charted):g} to {max(charted):g} m; {advice}"
            )
            return
        most = _most_output(site, turbine)
        if turbine.p_max is not None and most < mismatch * turbine.p_max < heads.FAR * most:
            yield (
                f"the head of {plant.name} is at most {highest:.4g} m, at which {turbine.name} gives under "
                f"{most:.4g} MW of its p_max of {turbine.p_max:g}; {advice}"
            )
            return
    if site.level(plant.v_initial) - plant.head_loss <= site.lowest_tailwater:
        yield f"{plant.name} starts at {site.level(plant.v_initial):g} m, where it has no head; {advice}"
    elif from_zero and lowest < _LEAST_HEAD_SHARE * highest:
        yield f"the head of {plant.name} falls from {highest:.4g} m to {lowest:.4g} m at a volume of 0; {advice}"


def _conduit_losses(site: Site) -> Iterator[str]:
    for conduit in site.case.conduit:
        fed = [turbine for turbine in site.turbines if conduit.name in turbine.conduits]
        flow = sum(turbine.count * site.turbine_flow(turbine) for turbine in fed)
        if flow < math.inf and (loss := conduit.loss * flow * flow) > _LEAST_HEAD_SHARE * site.heads[1]:
            yield (
                f"{conduit.name} loses {loss:.4g} m at its turbines' full flow of {flow:.4g}, of a head of at most "
                f"{site.heads[1]:.4g} m; `loss` is in metres per square of flow, in {site.case.units.flow}"
            )


def _turbine_limits(site: Site, turbine: turbines.Turbine) -> Iterator[str]:
    flow = heads.flow_limit(turbine)
    if (1 + _BEYOND_TABLE) * flow < (q_max := heads.greatest(turbine.q_max)) < heads.FAR * flow:
        yield (
            f"efficiency_curves of {turbine.name} has a curve that ends at a flow of {flow:g}, so its q_max of "
            f"{q_max:g} cannot be reached; add points, or lower q_max"
        )
    if (most := _most_output(site, turbine)) < turbine.p_min:
        yield f"{turbine.name} gives under {most:.4g} MW, below its p_min of {turbine.p_min:g}, so it can never run"
    if _seems_in_kw(p_max := heads.greatest(turbine.p_max), most):
        yield (
            f"p_max of {turbine.name} is {p_max:g} MW, but its flow and head give under {most:.4g} MW; "
            f"if it is in kW, write {p_max / _KW_PER_MW:g}, and for no limit leave it out"
        )
    for key, action in (("startup_limit", "start"), ("shutdown_limit", "stop")):
        if (limit := heads.greatest(getattr(turbine.commitment, key, None))) < turbine.p_min:
            yield (
                f"{key} of {turbine.name} is {limit:g} MW, below its p_min of {turbine.p_min:g} MW, so it can never "
                f"{action}; raise {key} to at least {turbine.p_min:g}"
            )
