"""Values that no working plant could have sent. Such a row is kept and shown, and nothing is worked out from it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import isnan, nan

import numpy as np
from numpy.typing import ArrayLike

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import MW, TELEMETERED, Fleet, Mask
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.core.rules.rulebooks import Rulebook
from ercot_ops.market.rules.facts import NOISE_MW

FILL_VALUES = (32767, -32768, 65535, 9999, -9999, 99999, -99999)
REASON = "suspect"  # the extra in which a suspect row keeps why it is
PLACEHOLDER_MW = 1  # an off-line unit may send this in place of its limit
DEEPEST_DERATE = 3  # output may lag a limit that has fallen to a third

_A_LIMIT = "A limit of"
_SMALLEST_FILL = min(map(abs, FILL_VALUES))
_UP_SERVICES = (Service.REG_UP, Service.RRS, Service.NON_SPIN, Service.ECRS)
_PARTS_OF_A_LIMIT = ("frchl_mw", "frco_mw", "ffr_mw", "ffr_capability_mw")  # these go straight into PRC
_PASSING = (Status.STARTUP, Status.SHUTDOWN)

Explain = Callable[[int], str]  # given the place of a row


@dataclass(frozen=True)
class Sizes:
    """What is known of each row's Resource, in MW. NaN where nothing is."""

    rating_mw: MW
    accepted_mw: MW  # by an operator
    largest_before: Callable[[list[int]], Mapping[int, float]]  # by Resource id; asked only of rows in doubt


def high_limit(fleet: Fleet) -> MW:
    return np.where(groups.load(fleet), fleet["mpc_mw"], fleet["hsl_mw"])


def low_limit(fleet: Fleet) -> MW:
    return np.where(groups.load(fleet), fleet["lpc_mw"], fleet["lsl_mw"])


def size_of(fleet: Fleet) -> MW:
    """The larger of a row's two limits, whichever way it points."""
    return np.maximum(high_limit(fleet), np.abs(low_limit(fleet)))


def size_shown(fleet: Fleet) -> MW:
    """A unit that is out, on test or on its way on or off says nothing of how large it is."""
    says_nothing = fleet.has_status(Status.OUT, Status.ONTEST, *_PASSING) | (size_of(fleet) <= 0)
    says_nothing |= fleet.has_status(*statuses.OFF_LINE) & (size_of(fleet) <= PLACEHOLDER_MW)
    return np.where(says_nothing, np.nan, size_of(fleet))


def far_beyond(limit_mw: MW, parameters: Parameters) -> MW:
    """The most that a value may be before it is far beyond this limit."""
    by_share = limit_mw * (1 + parameters["suspect_beyond_percent"] / 100)
    return np.maximum(by_share, limit_mw + parameters["suspect_beyond_mw"]).round(3)


def suspicions(
    fleet: Fleet, *, registered: Fleet, sizes: Sizes, rulebook: Rulebook, parameters: Parameters
) -> dict[int, str]:
    """Why each suspect row is suspect, by its place. `registered` has the values that stand in for omitted points."""
    found: dict[int, str] = {}
    for failing, explain in (*_fill_values(fleet, registered), *_impossible(fleet, sizes, parameters)):
        for place in np.flatnonzero(failing).tolist():
            found.setdefault(place, explain(place))
    return found | _out_of_character(fleet, sizes, rulebook, parameters, already_suspect=found)


def parted(fleet: Fleet, reasons: Mapping[int, str]) -> tuple[Fleet, Fleet]:
    """The believable rows, and the suspect ones with their reasons."""
    if not reasons:
        return fleet, Fleet.of()
    is_suspect = np.zeros(len(fleet), bool)
    is_suspect[list(reasons)] = True
    suspect = fleet.where(is_suspect)
    suspect.extras[:] = [{**(fleet.extras[place] or {}), REASON: reasons[place]} for place in sorted(reasons)]
    return fleet.where(~is_suspect), suspect


def flag_for(reason: str) -> str:
    return f"Suspect, and not used: {reason}"


def is_about_size(reason: str) -> bool:
    """Only such a row can be right after all, as when a plant has grown."""
    return reason.startswith(_A_LIMIT)


def _fill_values(fleet: Fleet, registered: Fleet) -> Iterator[tuple[Mask, Explain]]:
    def explain(point: str) -> Explain:
        return lambda place: f"{point} is {fleet[point][place]:.0f}, which an RTU sends in place of a reading"

    sent = [point for point in TELEMETERED if point in fleet.columns]
    if sent and (np.abs([fleet[point] for point in sent]) >= _SMALLEST_FILL).any():
        for point in sent:
            yield np.isin(fleet[point], FILL_VALUES) & (fleet[point] != registered[point]), explain(point)


def is_over_rating(fleet: Fleet, sizes: Sizes, parameters: Parameters) -> Mask:
    size = size_of(fleet)
    return (size > far_beyond(sizes.rating_mw, parameters)) & ~_is_accepted(size, sizes, parameters)


def _impossible(fleet: Fleet, sizes: Sizes, parameters: Parameters) -> Iterator[tuple[Mask, Explain]]:
    """What the row and the registry are enough to show."""
    power, high, low, size = fleet["power_mw"], high_limit(fleet), low_limit(fleet), size_of(fleet)
    yield fleet.is_kind(Kind.GENERATION) & (high < -NOISE_MW), lambda place: "A generator's HSL is negative"

    yield (
        is_over_rating(fleet, sizes, parameters),
        lambda place: (
            f"{_A_LIMIT} {show_number(size[place])} MW is far over its rating of "
            f"{show_number(sizes.rating_mw[place])} MW"
        ),
    )

    # Storage may be registered with its discharging side alone. Anything else draws little beyond its low limit.
    slack = far_beyond(size, parameters) - size
    lowest = np.where(fleet.is_kind(Kind.STORAGE), -size, np.minimum(low, 0)) - slack
    yield power < lowest, lambda place: f"Power of {show_number(power[place])} MW is far below what it can draw"

    for point in fleet.columns.keys() & _PARTS_OF_A_LIMIT:
        yield (size > 0) & _is_jump(np.abs(fleet[point]), size, parameters), _out_of_scale(point)


def _out_of_scale(point: str) -> Explain:
    return lambda place: f"{point} is out of all scale with its limits"


def _services_held(fleet: Fleet, rulebook: Rulebook) -> MW:
    """The larger of what it holds upward and downward. What its status cannot carry is ignored anyway."""

    def held(service: Service) -> MW:
        amount = fleet[f"{service}_mw"]
        if f"{service}_schedule_mw" in TELEMETERED:
            amount = np.maximum(amount, fleet[f"{service}_schedule_mw"])
        return np.where(fleet.has_status(*rulebook.may_carry[service]), amount, 0)

    upward: MW = np.sum([held(service) for service in _UP_SERVICES], axis=0)
    return np.maximum(upward, held(Service.REG_DOWN))


def _is_accepted(size_mw: MW, sizes: Sizes, parameters: Parameters) -> Mask:
    return size_mw <= far_beyond(sizes.accepted_mw, parameters)


def _out_of_character(
    fleet: Fleet, sizes: Sizes, rulebook: Rulebook, parameters: Parameters, *, already_suspect: Mapping[int, str]
) -> dict[int, str]:
    """What takes the Resource's own past to judge. Few rows do, so they are taken one by one, in order of time."""
    power, high, size = fleet["power_mw"], np.maximum(high_limit(fleet), 0), size_of(fleet)
    overshoots = power > far_beyond(high, parameters)
    services, low = _services_held(fleet, rulebook), np.minimum(low_limit(fleet), 0)
    has_tripped = (high == 0) & (power <= 0)
    overcommits = (services - (high - low) > NOISE_MW) & ~has_tripped
    set_point = np.abs(fleet["set_point_mw"])
    asks_too_much = set_point > far_beyond(size, parameters)
    may_have_jumped = (
        (size > parameters["suspect_jump_mw"]) & np.isnan(sizes.rating_mw) & ~_is_accepted(size, sizes, parameters)
    )
    in_doubt = sorted(set(fleet.ids[overshoots | overcommits | asks_too_much | may_have_jumped].tolist()))
    if not in_doubt:
        return {}
    largest, found = dict(sizes.largest_before(in_doubt)), {}
    shown, is_passing = size_shown(fleet), fleet.has_status(*_PASSING, *statuses.OFF_LINE)
    places = np.flatnonzero(np.isin(fleet.ids, in_doubt))
    for place in places[np.argsort(fleet.measured_ms[places], kind="stable")].tolist():
        if place in already_suspect:
            continue
        resource_id = int(fleet.ids[place])
        earlier = largest.get(resource_id, nan)
        # After a trip or a derate, output and services take a while to follow the limit down.
        full_size = np.fmax(earlier, sizes.rating_mw[place])
        could_make, could_carry = power[place] <= full_size, services[place] <= full_size
        is_coming_down = could_make and (is_passing[place] or power[place] <= DEEPEST_DERATE * high[place])
        ever = np.fmax(full_size, size[place])  # a unit that is first heard after a trip shows no size
        is_beyond_reach = asks_too_much[place] and ever > 0 and set_point[place] > far_beyond(ever, parameters)
        if may_have_jumped[place] and _is_jump(size[place], earlier, parameters):
            found[place] = (
                f"{_A_LIMIT} {show_number(size[place])} MW is far over its largest so far, {show_number(earlier)} MW"
            )
        elif overshoots[place] and not is_coming_down:
            found[place] = f"Power of {show_number(power[place])} MW is far beyond {_high_limit_in_words(fleet, place)}"
        elif overcommits[place] and not could_carry:
            found[place] = (
                f"Services of {show_number(services[place])} MW are above {_high_limit_in_words(fleet, place)}"
            )
        elif is_beyond_reach:
            found[place] = f"A set point of {show_number(fleet['set_point_mw'][place])} MW is far beyond its limits"
        elif not isnan(shown[place]):
            largest[resource_id] = float(np.fmax(earlier, shown[place]))
    return found


def _is_jump(size_mw: ArrayLike, earlier_mw: ArrayLike, parameters: Parameters) -> Mask:
    """As when kW is sent for MW. With no earlier size, any is believed."""
    by_share = np.multiply(earlier_mw, parameters["suspect_jump_percent"] / 100)
    most_mw = np.maximum(by_share, np.add(earlier_mw, parameters["suspect_jump_mw"]))
    is_over: Mask = np.greater(size_mw, np.round(most_mw, 3))
    return is_over


def _high_limit_in_words(fleet: Fleet, place: int) -> str:
    row = fleet.where(np.array([place]))
    name = "MPC" if groups.load(row)[0] else "HSL"
    return f"its {name} of {show_number(high_limit(row)[0])} MW"
