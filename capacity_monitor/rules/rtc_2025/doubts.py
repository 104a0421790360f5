from collections.abc import Iterator

import numpy as np

from capacity_monitor.rules import groups, storage
from capacity_monitor.rules.fleet import Mask
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market.rules.facts import NOISE_MW


def doubts(scan: Scan) -> Iterator[tuple[str, Mask]]:
    fleet, soc = scan.fleet, scan["soc_mwh"]
    for service in Service:
        award = fleet[f"{service}_mw"]
        if service == Service.RRS:
            award = award - np.nan_to_num(fleet["ffr_mw"])
        yield f"The {service.label} award is above its capability", award - fleet[f"{service}_capability_mw"] > NOISE_MW
    yield "The FFR award is above the RRS award that it is part of", fleet["ffr_mw"] - fleet["rrs_mw"] > NOISE_MW
    is_running = fleet.is_kind(Kind.STORAGE) & groups.on_line_generation(fleet)
    yield "There is no SOC, so it adds nothing to PRC", is_running & np.isnan(soc)
    outside = np.fmax(scan["minimum_soc_mwh"] - soc, soc - fleet["maximum_soc_mwh"])
    yield "SOC is outside its minimum and maximum", outside > NOISE_MW
    lasts = storage.endurance(fleet, scan.parameters)
    yield "SOC cannot back its awards", storage.is_short(lasts)
    yield "SOC will soon not back its awards", storage.is_short_soon(lasts, scan.parameters)
