"""When telemetry, and a snapshot built on it, stop being current."""

import numpy as np

from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import MW, Integers, Mask
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.parameters import Parameters


def lifetime_ms(parameters: Parameters) -> int:
    return round(parameters["stale_after_seconds"] * 1000)


def stale_resources(scan: Scan, now_ms: int) -> Mask:
    return now_ms - scan.fleet.measured_ms > lifetime_ms(scan.parameters)


def held_resources(scan: Scan, now_ms: int) -> Mask:
    """Those that count by an earlier row, because they are silent or what they have sent since is suspect."""
    return (stale_resources(scan, now_ms) | scan.is_suspect) & ~scan.is_displaced


def silent_resources(scan: Scan, now_ms: int) -> Mask:
    """Those from which nothing at all is arriving, believable or not."""
    still_sending = scan.suspect.ids[now_ms - scan.suspect.measured_ms <= lifetime_ms(scan.parameters)]
    return stale_resources(scan, now_ms) & ~np.isin(scan.fleet.ids, still_sending) & ~scan.is_displaced


def good_until_ms(scan: Scan, system_measured_ms: int | None) -> int:
    """The last instant at which these figures are current if nothing more arrives.

    After it the system points are stale, or held Resources have more than their share of on-line HSL or of PRC, or
    every Resource is held. Readers compare it with their own clock, so a dead worker shows as stale data.
    """
    live_until = _live_until_ms(scan)
    on_line_hsl = np.where(scan.group(groups.on_line_generation), scan["hsl_mw"], 0)
    limits = [int(live_until.max())]
    if system_measured_ms is not None:
        limits.append(system_measured_ms + lifetime_ms(scan.parameters))
    by_age = np.argsort(live_until)
    for amounts in (on_line_hsl, scan.prc_mw):
        limits += live_until[by_age][_is_over_share(amounts[by_age], scan.parameters)][:1].tolist()
    return min(limits)


def _live_until_ms(scan: Scan) -> Integers:
    """A Resource stops being live when its row has aged, or at once when it sends a suspect one."""
    until = scan.fleet.measured_ms + lifetime_ms(scan.parameters)
    if len(scan.suspect):
        _, held, sent = np.intersect1d(scan.fleet.ids, scan.suspect.ids, return_indices=True)
        until[held] = np.minimum(until[held], scan.suspect.measured_ms[sent] - 1)
    return until


def _is_over_share(amounts: MW, parameters: Parameters) -> Mask:
    """Whether each amount, with all those before it, is more than may rest on held values."""
    counted = np.fmax(amounts, 0)
    allowed_mw = counted.sum() * parameters["stale_hsl_percent"] / 100
    is_over: Mask = counted.cumsum().round(1) > round(allowed_mw, 1)
    return is_over
