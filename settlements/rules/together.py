"""Sets one Resource or one service apart from the others that are measured with it."""

from collections import ChainMap
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from settlements.rules import cards
from settlements.rules.cards import Deployment, Unit
from settlements.rules.instructed import Order
from settlements.rules.window import Excuse, Trace, Window

Excuses = Mapping[int, Sequence[Excuse]]  # by Resource id
_RRS_POINTS = ("rrs_mw", "rrs_schedule_mw")


def with_points(unit: Unit, **points: Trace) -> Unit:
    return ChainMap(points, cast(MutableMapping[str, Trace], unit))


def _out_mw(window: Window, orders: Sequence[Order]) -> Trace:
    out = np.zeros(len(window.seconds))
    for order in orders:
        out[window.during(order.start, order.end)] += order.mw
    return out


def _is_excused(window: Window, excuses: Sequence[Excuse]) -> np.ndarray:
    return np.asarray(np.any([window.during(excuse.start, excuse.end) for excuse in excuses], axis=0))


def reasons(excuses: Excuses) -> str:
    return " and ".join(dict.fromkeys(excuse.reason for each in excuses.values() for excuse in each))


def from_first_heard(unit: Unit) -> Unit:
    """One that took on RRS after the instruction carried none before it was heard."""
    is_before = np.cumsum(~np.isnan(unit["rrs_mw"])) == 0
    return with_points(unit, **{point: np.where(is_before, 0, unit[point]) for point in _RRS_POINTS})


def while_it_carries(unit: Unit) -> Unit:
    """A silent Resource makes a release unknown, unless it carried no RRS when it was last heard."""
    carried = unit["rrs_mw"]
    last_heard = np.maximum.accumulate(np.where(np.isnan(carried), 0, np.arange(len(carried))))
    has_no_part = np.isnan(carried) & (carried[last_heard] == 0)
    return with_points(unit, **{point: np.where(has_no_part, 0, unit[point]) for point in _RRS_POINTS})


def as_if_released(window: Window, units: Mapping[int, Unit], deployment: Deployment, excuses: Excuses) -> list[Unit]:
    """While it is excused, a Resource is taken to have released just enough of its share, and made what SCED asked."""
    out = np.zeros(len(window.seconds))
    for stage in reversed(list(deployment.stages())):
        out[window.during(0, np.inf if stage.ends is None else stage.ends)] = stage.mw
    carried = cards.total(window, [unit["rrs_mw"] for unit in units.values()])
    released_share = out / np.where(carried > 0, carried, np.inf) * window.parameters["response_low_percent"] / 100
    relieved = dict(units)
    for pk, each in excuses.items():
        unit, is_excused = units[pk], _is_excused(window, each)
        relieved[pk] = with_points(
            unit,
            rrs_schedule_mw=np.where(is_excused, unit["rrs_mw"] * (1 - released_share), unit["rrs_schedule_mw"]),
            power_mw=np.where(is_excused, unit["base_point_mw"], unit["power_mw"]),
        )
    return list(relieved.values())


def shares_of(window: Window, released: Sequence[Order], carriers: Mapping[int, Unit]) -> dict[int, list[Order]]:
    """Each Resource's part of its QSE's releases, by the RRS that it carried at the instruction."""
    carried = {pk: float(np.nansum(window.part(unit["rrs_mw"], 0, 1))) for pk, unit in carriers.items()}
    in_all = sum(carried.values())
    return {pk: [order._replace(mw=order.mw * mw / in_all) for order in released] for pk, mw in carried.items() if mw}


def as_if_delivered(
    window: Window, units: Mapping[int, Unit], orders: Mapping[int, Sequence[Order]], excuses: Excuses, *, since: int
) -> list[Unit]:
    """While it is excused, a Resource is taken to have delivered just enough of its own `orders`, and nothing else.

    So the rest of the portfolio still owes the same share of its MW.
    """
    relieved = dict(units)
    for pk, each in excuses.items():
        unit = units[pk]
        stood_at = window.mean(unit["power_mw"], since - cards.BEFORE, since)
        delivered = _out_mw(window, orders.get(pk, ())) * window.parameters["response_low_percent"] / 100
        if stood_at is not None:
            power = stood_at - delivered if cards.is_load(unit) else stood_at + delivered
            relieved[pk] = with_points(unit, power_mw=np.where(_is_excused(window, each), power, unit["power_mw"]))
    return list(relieved.values())


def without_other_services(window: Window, load: Unit, orders: Sequence[Order]) -> tuple[Window, Unit]:
    """A load has one meter. What it sheds for another service is added back, and that service's ramps are excused."""
    ramps = []
    for order in orders:
        ramps.append(Excuse(order.start, order.start + order.ramp, "the ramp of its other deployment"))
        if 0 < order.end < np.inf:
            back_by = order.end + window.after("load_return_minutes")
            ramps.append(Excuse(order.end, back_by, "its return from its other deployment"))
    excused = replace(window, excuses=[*window.excuses, *ramps])
    return excused, with_points(load, power_mw=load["power_mw"] + _out_mw(window, orders))
