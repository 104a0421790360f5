"""The system totals of one scan, as a snapshot stores them."""

from typing import Any

from capacity_monitor.rules import figures, freshness, groups
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.system import SystemState
from ercot_ops.core.rules.market_time import from_epoch_ms, iso_utc
from ercot_ops.core.rules.quantities import known


def totals(scan: Scan, system: SystemState, now_ms: int) -> dict[str, Any]:
    edition = scan.edition
    terms = {key: float(parts.sum()) for key, parts in scan.prc_parts.items()}
    tiles: dict[str, Any] = {tile.key: tile.total(scan) for tile in edition.tiles}
    headroom, ramp = edition.headroom.total(scan), system.load_ramp_5min_mw
    for service, held in edition.regulation.items():
        # Regulation has no schedule: only the system that sends the signal knows how much is out.
        deployed = tiles[f"{service}_deployed_mw"] = getattr(system.points, f"{service}_deployed_mw")
        tiles[f"{service}_undeployed_mw"] = None if deployed is None else max(tiles[held] - deployed, 0)
    is_held = freshness.held_resources(scan, now_ms)
    return {
        "prc_mw": known(sum(terms.values())),
        "prc_terms": {key: known(mw) for key, mw in terms.items()},
        "margin_mw": None if ramp is None else known(headroom - ramp),
        "headroom_mw": known(headroom),
        "spinning_reserve_mw": known(figures.SPINNING_RESERVE.total(scan)),
        "tiles": {key: known(mw) for key, mw in tiles.items()},
        "system": {
            "measured_at": system.measured_ms and iso_utc(from_epoch_ms(system.measured_ms)),
            "load_mw": known(system.points.load_mw),
            "load_ramp_5min_mw": known(ramp),
            "load_ramp_is_estimated": ramp is not None and system.points.load_ramp_5min_mw is None,
            "frequency_hz": known(system.points.frequency_hz),
            "low_minutes_hz": list(system.low_minutes_hz),
        },
        "resource_count": len(scan.fleet),
        "suspect_count": len(scan.suspect),
        "stale": {
            "resource_count": int(is_held.sum()),
            "hsl_mw": known(scan["hsl_mw"][is_held & scan.group(groups.on_line_generation)].sum()),
            "prc_mw": known(scan.prc_mw[is_held].sum()),
        },
    }
