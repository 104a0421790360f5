"""The monitor under each rulebook. Nothing else in this app knows which is which."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from capacity_monitor.rules.figures import SPINNING_RESERVE, Combined, Sum
from capacity_monitor.rules.fleet import MW, Fleet, Mask
from capacity_monitor.rules.formulas import Working
from capacity_monitor.rules.limits import Limits
from capacity_monitor.rules.nodal_2014 import doubts as doubts_2014
from capacity_monitor.rules.nodal_2014 import figures as figures_2014
from capacity_monitor.rules.nodal_2014 import limits as limits_2014
from capacity_monitor.rules.rtc_2025 import doubts as doubts_2025
from capacity_monitor.rules.rtc_2025 import figures as figures_2025
from capacity_monitor.rules.rtc_2025 import limits as limits_2025
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.standing import Threshold
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.rulebooks import NODAL_2014, RTC_2025, Rulebook


@dataclass(frozen=True, eq=False, kw_only=True)
class Edition:
    rulebook: Rulebook
    limits: Callable[[Fleet], Limits]
    workings: Callable[[Mapping[str, float], Kind], list[Working]]
    doubts: Callable[[Scan], Iterator[tuple[str, Mask]]]
    derived: Mapping[str, Callable[[Fleet], MW]] = field(default_factory=dict)  # points as formulas read them
    computed: Mapping[str, Callable[[Scan], MW]] = field(default_factory=dict)  # those that need other figures
    may_be_deploying: Callable[[Mapping[str, Any]], bool]  # Non-Spin, given a Resource's points
    prc_terms: Sequence[Sum]
    tiles: Sequence[Sum]
    headroom: Sum
    regulation: Mapping[Service, str]  # the tile that holds each
    combined: Mapping[str, Combined]
    groups: Mapping[str, Sequence[str]]  # the figures as pages lay them out
    thresholds: Mapping[str, Sequence[Threshold]]  # by figure
    margin_meaning: str
    listed_points: Mapping[str, str]  # the Resource table's own columns, by heading
    services_note: str
    unused_points: Sequence[str] = ()  # filled in for every Resource, but meaningless here

    @cached_property
    def sums(self) -> dict[str, Sum]:
        return {figure.key: figure for figure in (*self.prc_terms, *self.tiles, SPINNING_RESERVE, self.headroom)}

    @cached_property
    def tile_keys(self) -> list[str]:
        fed = (f"{service}_{part}_mw" for service in self.regulation for part in ("deployed", "undeployed"))
        return [*(tile.key for tile in self.tiles), *fed]

    def lines(self, parameters: Parameters) -> dict[str, list[dict[str, Any]]]:
        return {
            figure: [{"mw": parameters[each.parameter], "label": each.label, "side": each.side} for each in listed]
            for figure, listed in self.thresholds.items()
        }


_NODAL_2014 = Edition(
    rulebook=NODAL_2014,
    limits=limits_2014.resource_limits,
    workings=limits_2014.limit_workings,
    doubts=doubts_2014.doubts,
    may_be_deploying=lambda row: row["non_spin_schedule_mw"] < row["non_spin_mw"],
    prc_terms=figures_2014.PRC_TERMS,
    tiles=figures_2014.TILES,
    headroom=figures_2014.HEADROOM,
    regulation=figures_2014.REGULATION,
    combined=figures_2014.COMBINED,
    groups=figures_2014.GROUPS,
    thresholds={
        "prc_mw": [
            Threshold("scarcity_prc_mw", "Scarcity", "bottom", "warn"),
            Threshold("recall_prc_mw", "Recall", "top"),
            Threshold("release_all_prc_mw", "Release all", "bottom", "alarm", is_inclusive=True),
        ],
        "margin_mw": [
            Threshold("recall_margin_mw", "Recall", "bottom"),
            Threshold("release_margin_mw", "Release", "bottom", "alarm", is_inclusive=True),
        ],
    },
    margin_meaning="HASL − (generation + 5-minute load ramp)",
    listed_points={
        **{name: f"{name.lower()}_mw" for name in ("HASL", "LASL", "HDL", "LDL")},
        "Reg-Up": "reg_up_mw",
        "Reg-Down": "reg_down_mw",
        "RRS": "rrs_schedule_mw",
        "Non-Spin": "non_spin_schedule_mw",
    },
    services_note="RRS and Non-Spin are schedules.",
)
_RTC_2025 = Edition(
    rulebook=RTC_2025,
    limits=limits_2025.resource_limits,
    workings=limits_2025.limit_workings,
    doubts=doubts_2025.doubts,
    derived=limits_2025.RAMPS | figures_2025.DERIVED,
    computed=figures_2025.COMPUTED,
    may_be_deploying=lambda row: row["non_spin_mw"] > 0,
    prc_terms=figures_2025.PRC_TERMS,
    tiles=figures_2025.TILES,
    headroom=figures_2025.HEADROOM,
    regulation=figures_2025.REGULATION,
    combined=figures_2025.COMBINED,
    groups=figures_2025.GROUPS,
    thresholds={
        "prc_mw": [
            Threshold("watch_prc_mw", "Watch", "middle", "warn"),
            *(Threshold(f"eea{level}_prc_mw", f"EEA {level}", "middle", "alarm") for level in (1, 2, 3)),
        ],
        "margin_mw": [Threshold("load_deployment_margin_mw", "Deploy loads", "bottom", "warn", is_inclusive=True)],
    },
    margin_meaning="HSL − (generation + 5-minute load ramp)",
    listed_points={"HDL": "hdl_mw", "LDL": "ldl_mw", **{service.label: f"{service}_mw" for service in Service}},
    services_note="The services are real-time awards.",
    unused_points=("rrs_schedule_mw", "non_spin_schedule_mw", "ecrs_schedule_mw", "emergency_ramp_mw_per_min"),
)
EDITIONS = {edition.rulebook.name: edition for edition in (_NODAL_2014, _RTC_2025)}
