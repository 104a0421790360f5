"""Whether a storage Resource's state of charge backs its awards, and for how long. Protocols 8.1.1.3."""

from typing import NamedTuple

import numpy as np

from capacity_monitor.rules.fleet import MW, Fleet, Mask
from ercot_ops.core.rules.parameters import Parameters

STATES = ("short", "short_soon", "unknown", "backed")
NOISE_MWH = 0.05
SCED_MINUTES = 5


class Endurance(NamedTuple):
    awarded_up_mw: MW
    required_mwh: MW  # above the minimum SOC
    required_room_mwh: MW  # under the maximum, for Reg-Down
    spare_mwh: MW  # the lesser of what those two leave
    sustain_minutes: MW  # with every award to discharge called at once
    minutes_until_short: MW  # at the present power, if SCED is not dispatching it


def endurance(fleet: Fleet, parameters: Parameters) -> Endurance:
    """What does not apply, such as a time when there is no award, is not known."""
    soc, power, ffr = fleet["soc_mwh"], fleet["power_mw"], np.fmin(np.nan_to_num(fleet["ffr_mw"]), fleet["rrs_mw"])
    up = {"regulation": fleet["reg_up_mw"], "rrs": fleet["rrs_mw"] - ffr, "ffr": ffr}
    up |= {"ecrs": fleet["ecrs_mw"], "non_spin": fleet["non_spin_mw"]}
    awarded = np.sum(list(up.values()), axis=0)
    required = np.sum([mw * parameters[f"{name}_energy_minutes"] / 60 for name, mw in up.items()], axis=0)
    # The share of what is charged that is stored. Taking all of it never calls SCED's awards to discharge short.
    efficiency = np.nan_to_num(fleet["efficiency_percent"], nan=100) / 100
    required_room = efficiency * fleet["reg_down_mw"] * parameters["regulation_energy_minutes"] / 60

    usable = np.maximum(soc - np.nan_to_num(fleet["minimum_soc_mwh"]), 0)
    # SCED keeps the awards feasible together with the Base Point (6.5.7.3(1)). The output lags that by a run.
    base_point = fleet["base_point_mw"]
    drawn = _from_store_mw(np.nan_to_num(base_point), efficiency) * SCED_MINUTES / 60
    spare_up = np.maximum(usable - drawn, 0) - required
    room = np.maximum(fleet["maximum_soc_mwh"] - soc + drawn, 0)
    spare_down = np.where(required_room > 0, room - required_room, np.nan)
    shrinking = np.where(power > 0, np.where(required > 0, spare_up, np.nan), spare_down)
    # SCED awards afresh at each run, so under a Base Point a spare that nears 0 is normal.
    shrinking[~np.isnan(base_point)] = np.nan
    return Endurance(
        awarded,
        required,
        required_room,
        np.fmin(spare_up, spare_down),
        _minutes(usable, awarded),
        _minutes(np.maximum(shrinking, 0), np.abs(_from_store_mw(power, efficiency))),
    )


def _from_store_mw(power_mw: MW, efficiency: MW) -> MW:
    """How fast the charge falls. Losses are all counted on the way in."""
    return np.where(power_mw < 0, efficiency * power_mw, power_mw)


def _minutes(mwh: MW, mw: MW) -> MW:
    minutes: MW = np.divide(mwh * 60, mw, out=np.full(len(mw), np.nan), where=mw > 0)
    return minutes


def is_short(lasts: Endurance) -> Mask:
    return np.round(lasts.spare_mwh, 6) <= -NOISE_MWH


def is_short_soon(lasts: Endurance, parameters: Parameters) -> Mask:
    return ~is_short(lasts) & (np.round(lasts.minutes_until_short, 6) <= parameters["storage_warning_minutes"])


def states(lasts: Endurance, parameters: Parameters) -> list[str]:
    found = [is_short(lasts), is_short_soon(lasts, parameters), np.isnan(lasts.spare_mwh)]
    return [str(state) for state in np.select(found, STATES[:-1], STATES[-1])]
