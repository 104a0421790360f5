"""A fleet's day as a settlement run: shadow settlement, with the stand-ins that come from how the day was stored."""

from datetime import datetime

from msgspec import Struct

from settlements.rules.shadow import day as shadow
from settlements.rules.shadow import formulas
from settlements.rules.shadow.inputs import Day
from settlements.rules.shadow.results import Line, Settlement

STAND_INS = {
    **formulas.STAND_INS,
    "telemetered_awards": "Telemetered awards, as five-minute means that are cut where they change most, "
    "stand in for those of each SCED run.",
    "no_dam_awards": "No day-ahead award is stored for the Resource's day, so it is taken to have had none.",
}
_OF_IMBALANCE = {key for key in formulas.FORMULAS if key.startswith("own_imbalance_")}
_NET_OF_THE_DAM = {*_OF_IMBALANCE, "own_energy"}


class FleetDay(Struct):
    day: Day
    is_blank: bool  # nothing of the fleet's own is stored for the day
    telemetered: dict[str, list[datetime]]  # by Resource, the intervals whose awards no SCED file gave
    taken_as_unawarded: list[str]
    high_limits_mw: dict[str, float]
    format_version: int = 1


def settle(stored: FleetDay) -> Settlement:
    settlement = shadow.settle(stored.day)
    telemetered = {name: set(starts) for name, starts in stored.telemetered.items()}
    unawarded = set(stored.taken_as_unawarded)

    def marked(line: Line) -> Line:
        stand_ins = line.stand_ins
        if line.formula in _OF_IMBALANCE and line.interval_start in telemetered.get(line.resource, ()):
            stand_ins += ("telemetered_awards",)
        if line.formula in _NET_OF_THE_DAM and line.resource in unawarded:
            stand_ins += ("no_dam_awards",)
        return line if stand_ins is line.stand_ins else Line(*line[:-1], stand_ins)

    return Settlement([marked(line) for line in settlement.lines], settlement.not_settled)
