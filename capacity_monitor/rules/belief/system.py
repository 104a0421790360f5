"""Each system point is judged alone: one that cannot be believed is unknown, and the others stand."""

import msgspec

from capacity_monitor.rules.belief.suspicion import FILL_VALUES
from capacity_monitor.rules.system import SystemPoints


def believable_points(points: SystemPoints) -> tuple[SystemPoints, dict[str, str]]:
    """The points without those that are suspect, and why each of those is."""
    sent = msgspec.structs.asdict(points)
    suspect = {
        name: f"{value:.0f} is what an RTU sends in place of a reading"
        for name, value in sent.items()
        if value in FILL_VALUES
    }
    if points.load_mw == 0:
        suspect["load_mw"] = "A grid that is running has some load"
    load = None if "load_mw" in suspect else points.load_mw
    if load is not None:
        for name in ("load_ramp_5min_mw", "reg_up_deployed_mw", "reg_down_deployed_mw"):
            if abs(sent[name] or 0) > load:
                suspect.setdefault(name, "It is larger than the whole load")
    return msgspec.structs.replace(points, **dict.fromkeys(suspect)), suspect
