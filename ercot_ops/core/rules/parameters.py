"""Every threshold and factor the rules use, with its default, unit and source."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Parameters = Mapping[str, float]
Provenance = Literal["protocol", "assumed", "set"]

PRACTICE = "RRS Manual Deployment Business Practice"
LOAD_PRACTICE = "ERCOT Nodal Operating Guide 4.8"
_PRC = "Protocols 6.5.7.5(1)(j)"
_GUIDE = "ERCOT Nodal Operating Guide"
_NON_SPIN = "Protocols 8.1.1.4.3"
_SASM = "Protocols 6.4.8.2(2)"
_RRS_SCORES = "Zonal Protocols 6.10.5.4"
_SCPS, _SCE_CHARGE = "Zonal Protocols 6.10.5.3", "PRR656, 6.9.9 (rejected)"
_TODAYS_PRC, _STORAGE = "Protocols 6.5.7.5(1), 2026", "Protocols 8.1.1.3, as revised by NPRR1282"
_FOLLOWING = "Protocols 8.1.1.4.1"
_OURS = "ercot-ops default"
_HIGHEST = {"MW": 100_000.0, "s": 3_600.0, "factor": 1.0, "%": 100.0, "$": 100_000.0, "min": 1_440.0, "Hz": 70.0}
_HIGHEST |= {"% of MW": 1000.0, "switch": 1.0, "days": 36_600.0}


@dataclass(frozen=True)
class Parameter:
    key: str
    label: str
    default: float
    unit: Literal["MW", "s", "factor", "%", "$", "min", "Hz", "% of MW", "switch", "days"]
    citation: str
    provenance: Provenance = "protocol"
    minimum: float = 0.0

    @property
    def maximum(self) -> float:
        return _HIGHEST[self.unit]


# fmt: off
SHARED_PARAMETERS = (
    Parameter("rdf", "Reserve Discount Factor (RDF)", 0.98, "factor", _PRC, "assumed"),
    Parameter("lrdf_1", "Discount factor, controllable loads with a responsibility (LRDF_1)",
              0.98, "factor", _PRC, "assumed"),
    Parameter("lrdf_2", "Discount factor, controllable loads without one (LRDF_2)",
              0.98, "factor", _PRC, "assumed"),
    Parameter("prc_share", "Largest share of a Resource that counts toward PRC", 0.2, "factor", _PRC),
    Parameter("responded_percent", "Resources have responded when schedules have fallen by this share",
              95, "%", f"{PRACTICE}, 2", "assumed"),
    Parameter("non_spin_advice_mw", "Non-Spin is advised when SCED's room to raise is at most",
              500, "MW", "Protocols 6.5.7.6.2.3(1)", "assumed"),
    Parameter("non_spin_on_line_minutes", "An off-line Non-Spin unit is on-line within", 25, "min", _NON_SPIN),
    Parameter("non_spin_delivery_minutes", "Non-Spin is delivered within", 30, "min", "Protocols 6.5.7.6.2.3"),
    Parameter("non_spin_stay_minutes", "A recalled Non-Spin unit may stay on-line for", 30, "min", _NON_SPIN),
    Parameter("p1", "A started unit's output is at least this share of LSL (P1)", 0.9, "factor", _NON_SPIN, "assumed"),
    Parameter("rrs_response_minutes", "An RRS instruction is carried out within", 10, "min", _OURS, "assumed"),
    Parameter("acknowledge_within_seconds", "An instruction is escalated if not acknowledged within",
              120, "s", _OURS, "assumed"),
    Parameter("frequency_bias_mw", "Frequency bias, for each 0.1 Hz", 604, "MW", _OURS, "assumed"),
    Parameter("relay_frequency_hz", "Under-frequency relays trip at", 59.7, "Hz", _OURS, "assumed"),
    Parameter("regulation_deadband_hz", "Regulation ignores a frequency error of up to", 0.017, "Hz", _OURS, "assumed"),
    Parameter("regulation_integral_seconds", "Regulation takes up a steady error in",
              60, "s", _OURS, "assumed", minimum=4),
    Parameter("regulation_leak_seconds", "Regulation falls back toward zero with a time constant of",
              300, "s", _OURS, "assumed", minimum=4),
    Parameter("alarm_deadband_mw", "A threshold alarm clears only past a deadband of", 100, "MW", _OURS, "assumed"),
    Parameter("offer_cap_price", "Offers, per MW or MWh, are at most", 5000, "$", _OURS, "assumed"),
    Parameter("fixed_block_mw", "A load's fixed block is at most", 150, "MW", _OURS, "assumed"),
    Parameter("load_rrs_percent", "Loads on relays hold at most this share of RRS", 50, "%", _OURS, "assumed"),
    Parameter("response_low_percent", "A response is at least", 95, "% of MW", _NON_SPIN),
    Parameter("response_high_percent", "A response is at most", 150, "% of MW", _NON_SPIN),
    Parameter("portfolio_high_percent", "A portfolio's Non-Spin response is at most",
              200, "% of MW", "Zonal Protocols 6.10.5.5(1)"),
    Parameter("return_tolerance_percent", "After a recall, a schedule returns to within", 10, "%", _RRS_SCORES),
    Parameter("load_return_minutes", "After a recall, a load returns within", 180, "min", _NON_SPIN),
    Parameter("reportable_percent", "Failures are reportable from this share of deployments", 5, "%", _NON_SPIN),
    Parameter("lrnedp_percent", "LRNEDP passes under (X)", 8, "%", _NON_SPIN, "assumed"),
    Parameter("lrnedp_mw", "LRNEDP passes under (Y)", 8, "MW", _NON_SPIN, "assumed"),
    Parameter("lrnedp_pass_percent", "LRNEDP must pass in this share of a month's intervals", 85, "%", _NON_SPIN),
    Parameter("frequency_event_hz", "A frequency event is a deviation of over", 0.175, "Hz", _RRS_SCORES),
    Parameter("frequency_pass_percent", "This share of a quarter's frequency events must pass", 75, "%", _RRS_SCORES),
    Parameter("droop_percent", "A governor's droop", 5, "%", _OURS, "assumed", minimum=0.1),
    Parameter("score_gap_seconds", "In a score, a sample holds for under", 60, "s", _OURS, "assumed", minimum=1),
    Parameter("score_coverage_percent", "A score needs data for this share of its period", 90, "%", _OURS, "assumed"),
    Parameter("qualification_required", "Every QSE needs a recorded qualification (1 is on)", 0, "switch", _OURS),
    Parameter("zonal_services", "The zonal portfolio services are on (1 is on)", 0, "switch", _OURS),
    Parameter("balancing_cap_price", "A Balancing Energy bid, per MWh, is at most", 1000, "$", "Zonal Protocols 6.5.2"),
    Parameter("down_bid_percent", "A down bid covers at least this share of the schedule", 15, "%", _OURS, "assumed"),
    Parameter("scps_epsilon_hz", "The frequency bound of SCPS1", 0.03, "Hz", _SCPS, "assumed", minimum=0.001),
    Parameter("scps_e10_hz", "E10, in the L10 of SCPS2", 0.01315, "Hz", _SCPS),
    Parameter("scps_k", "K, in SCPS2", 0.81, "factor", _SCPS),
    Parameter("governor_deadband_hz", "SCE expects governor response past", 0.036, "Hz", _OURS, "assumed"),
    Parameter("regulation_scored_percent", "For SCE, Regulation moves in ten minutes by at most this share of it",
              125, "% of MW", _SCPS, minimum=1),
    Parameter("sce_deadband_percent", "The SCE deadband is this share of the schedule", 2, "%", _SCE_CHARGE),
    Parameter("sce_deadband_least_mw", "The SCE deadband is at least", 12, "MW", _SCE_CHARGE),
    Parameter("sce_deadband_most_mw", "The SCE deadband is at most", 60, "MW", _SCE_CHARGE),
    Parameter("sce_regulation_mw", "SCE is charged while net Regulation is over", 100, "MW", _SCE_CHARGE),
    Parameter("sce_charge_billed", "The SCE Performance Charge counts in totals (1 is on)", 0, "switch", _SCE_CHARGE),
    Parameter("stale_after_seconds", "Telemetry is stale after", 20, "s", _OURS, "assumed", minimum=1),
    Parameter("stale_hsl_percent", "A snapshot is stale when held Resources exceed this share of on-line HSL or PRC",
              10, "%", _OURS, "assumed"),
    Parameter("suspect_beyond_percent", "Output over its limit, or a limit over its rating, is suspect beyond",
              50, "% of MW", _OURS, "assumed"),
    Parameter("suspect_beyond_mw", "Neither is suspect unless it is also beyond by more than",
              50, "MW", _OURS, "assumed"),
    Parameter("suspect_jump_percent", "With no rating, a limit is suspect over this share of its largest so far",
              1000, "% of MW", _OURS, "assumed", minimum=100),
    Parameter("suspect_jump_mw", "It is not suspect unless it is also above that largest by more than",
              1000, "MW", _OURS, "assumed"),
    Parameter("future_tolerance_seconds", "Telemetry is rejected when dated further ahead than",
              60, "s", _OURS, "assumed"),
    Parameter("late_telemetry_minutes", "A QSE's own telemetry is rejected when older than",
              720, "min", _OURS, "assumed", minimum=1),
    Parameter("regulation_energy_minutes", "Storage holds energy for its Regulation for", 30, "min", _STORAGE),
    Parameter("rrs_energy_minutes", "Storage holds energy for its RRS for", 30, "min", _STORAGE),
    Parameter("ffr_energy_minutes", "Storage holds energy for its FFR for", 15, "min", _STORAGE),
    Parameter("ecrs_energy_minutes", "Storage holds energy for its ECRS for", 60, "min", _STORAGE),
    Parameter("non_spin_energy_minutes", "Storage holds energy for its Non-Spin for", 240, "min", _STORAGE),
    Parameter("storage_warning_minutes", "A QSE is warned before storage runs short by", 30, "min", _OURS, "assumed"),
    Parameter("response_deadband_hz", "A set point score expects governor response past",
              0.017, "Hz", _FOLLOWING, "assumed"),
    Parameter("combined_cycle_droop_percent", "A combined cycle's droop", 5.78, "%", _FOLLOWING, minimum=0.1),
    Parameter("gredp_percent", "GREDP passes under (X)", 8, "%", f"{_FOLLOWING}(6)", "assumed"),
    Parameter("gredp_mw", "GREDP passes under (Y)", 8, "MW", f"{_FOLLOWING}(6)", "assumed"),
    Parameter("clredp_percent", "CLREDP passes under (X)", 8, "%", f"{_FOLLOWING}(8)", "assumed"),
    Parameter("clredp_mw", "CLREDP passes under (Y)", 8, "MW", f"{_FOLLOWING}(8)", "assumed"),
    Parameter("esredp_percent", "ESREDP passes under (V)", 3, "%", f"{_FOLLOWING}(9)", "assumed"),
    Parameter("esredp_mw", "ESREDP passes under (W)", 3, "MW", f"{_FOLLOWING}(9)", "assumed"),
    Parameter("renewable_percent", "Wind and solar pass GREDP under (Z)", 10, "%", f"{_FOLLOWING}(7)", "assumed"),
    Parameter("curtailed_mw", "Wind and solar are scored when the Base Point is under HSL by at least",
              2, "MW", f"{_FOLLOWING}(7)"),
    Parameter("outage_deviation_hz", "A fall in frequency is taken for a Forced Outage when it is over",
              0.05, "Hz", f"{_FOLLOWING}(5)"),
    Parameter("outage_minutes", "After a Forced Outage, set points are not scored for", 20, "min", f"{_FOLLOWING}(5)"),
    Parameter("load_ramp_minutes", "After an RRS or ECRS instruction, CLREDP is not scored for",
              10, "min", f"{_FOLLOWING}(8)(c)"),
    Parameter("load_non_spin_ramp_minutes", "After a Non-Spin instruction, CLREDP is not scored for",
              30, "min", f"{_FOLLOWING}(8)(c)"),
    Parameter("set_point_pass_percent", "GREDP, CLREDP and ESREDP must pass in this share of a month's intervals",
              85, "%", _FOLLOWING),
    Parameter("renewable_pass_percent", "Wind and solar must pass in this share of a month's curtailed intervals",
              95, "%", f"{_FOLLOWING}(7)"),
    Parameter("set_point_warning_percent", "A month is at risk once it has this share of the failures allowed",
              80, "%", _OURS, "assumed"),
    Parameter("keep_snapshots_days", "Every snapshot is kept for (0 is for good)", 35, "days", _OURS),
    Parameter("keep_samples_days", "Samples for scores are kept for (0 is for good)", 400, "days", _OURS),
    Parameter("follow_ercot", "ERCOT's public dashboards are followed (1 is on)", 0, "switch", _OURS),
    Parameter("follow_every_seconds", "ERCOT's dashboards are fetched every", 60, "s", _OURS, "assumed", minimum=10),
    Parameter("published_stale_seconds", "ERCOT's figures are stale after", 180, "s", _OURS, "assumed", minimum=10),
    Parameter("fetch_daily", "ERCOT's files are fetched, loaded and settled daily (1 is on)", 0, "switch", _OURS),
    Parameter("fetch_pause_seconds", "Between its requests, the daily fetch waits", 2, "s", _OURS, "assumed"),
)
NODAL_2014_PARAMETERS = (
    Parameter("scarcity_prc_mw", "A release needs PRC under", 3500, "MW", f"{PRACTICE}, 1"),
    Parameter("scarcity_spinning_reserve_mw", "A release needs spinning reserve under",
              3500, "MW", f"{PRACTICE}, 1"),
    Parameter("peak_season_load_mw", "Scarcity is likely from June to September above a load of",
              60_000, "MW", f"{PRACTICE}, 1"),
    Parameter("off_season_load_mw", "Scarcity is likely in other months above a load of",
              50_000, "MW", f"{PRACTICE}, 1"),
    Parameter("release_margin_mw", "Release a block at a margin of at most", 200, "MW", f"{PRACTICE}, 2"),
    Parameter("release_block_mw", "Size of a block", 500, "MW", f"{PRACTICE}, 2", minimum=0.1),
    Parameter("release_all_prc_mw", "Release all that remains at a PRC of at most",
              2000, "MW", f"{PRACTICE}, 2"),
    Parameter("recall_margin_mw", "Recall at a margin over", 1600, "MW", f"{PRACTICE}, 3"),
    Parameter("recall_prc_mw", "Recall at a PRC of at least", 3300, "MW", f"{PRACTICE}, 3"),
    Parameter("eea_duty_mw", "An EEA must be declared when the RRS out exceeds",
              500, "MW", "Protocols 6.5.7.6.2.2(6)"),
    Parameter("frequency_recovered_hz", "RRS deployed for frequency is recalled once frequency is back to",
              59.98, "Hz", _OURS, "assumed"),
    Parameter("advisory_prc_mw", "An Advisory is recommended at a PRC under", 3000, "MW", _GUIDE),
    Parameter("watch_prc_mw", "A Watch is recommended at a PRC under", 2500, "MW", _GUIDE),
    Parameter("eea1_prc_mw", "EEA 1 is recommended at a PRC under", 2300, "MW", _GUIDE),
    Parameter("eea2_prc_mw", "EEA 2 is recommended at a PRC under", 1750, "MW", _GUIDE),
    Parameter("eea3_prc_mw", "EEA 3 is recommended at a PRC under", 1375, "MW", _GUIDE),
    Parameter("non_spin_schedule_minutes", "A deployed Non-Spin schedule is lowered within", 20, "min", _NON_SPIN),
    Parameter("non_spin_floor_price", "Energy behind Non-Spin is offered, per MWh, at no less than",
              180, "$", "Protocols 6.4.3.2(a)"),
    Parameter("generation_rrs_percent", "A COP is warned of when a generator's RRS exceeds this share of HSL",
              20, "%", _OURS, "assumed"),
    Parameter("sasm_lead_minutes", "A SASM opens ahead of its first hour by at least", 120, "min", _SASM),
    Parameter("sasm_arrange_minutes", "A SASM takes self-arrangements for", 30, "min", _SASM),
    Parameter("sasm_clear_minutes", "A SASM clears after", 35, "min", _SASM),
    Parameter("sasm_post_minutes", "A SASM posts its awards after", 45, "min", _SASM),
    Parameter("sasm_cop_minutes", "A SASM validates COPs after", 60, "min", _SASM),
)
RTC_2025_PARAMETERS = (
    Parameter("rdfw", "Reserve Discount Factor for wind (RDFW)", 0.98, "factor", _TODAYS_PRC, "assumed"),
    Parameter("storage_prc_share", "Largest share of a storage Resource's range that counts toward PRC (X)",
              0.2, "factor", _TODAYS_PRC, "assumed"),
    Parameter("storage_prc_minutes", "Storage counts toward PRC what it can sustain for",
              45, "min", _TODAYS_PRC, minimum=1),
    Parameter("deviation_generation_percent", "A generator's deviation band is this share of its set point (K1, K2)",
              5, "%", "Protocols 6.6.5.2"),
    Parameter("deviation_generation_mw", "A generator's deviation band is at least (Q1, Q2)",
              5, "MW", "Protocols 6.6.5.2"),
    Parameter("deviation_storage_percent", "Storage's deviation band is this share of its set point (K3, K4)",
              3, "%", "Protocols 6.6.5.5"),
    Parameter("deviation_storage_mw", "Storage's deviation band is at least (Q3, Q4)", 3, "MW", "Protocols 6.6.5.5"),
    Parameter("deviation_irr_percent", "Curtailed wind and solar may exceed their set point by (KIRR)",
              5, "%", "Protocols 6.6.5.4"),
    Parameter("deviation_load_percent", "A controllable load's deviation band is this share of its set point (KLR)",
              15, "%", "Protocols 6.6.5.3", "assumed"),
    Parameter("deviation_load_mw", "A controllable load's deviation band is at least (QLR)",
              2, "MW", "Protocols 6.6.5.3", "assumed"),
    Parameter("deviation_least_price", "A deviation, per MWh, costs at least", 20, "$", "Protocols 6.6.5"),
    Parameter("deviation_frequency_hz", "Frequency excuses a deviation when it is off by over",
              0.05, "Hz", "Protocols 6.6.5.6"),
    Parameter("load_deployment_prc_mw", "Loads are deployed at a PRC under", 3000, "MW", LOAD_PRACTICE),
    Parameter("load_deployment_margin_mw", "Loads are deployed at a margin of at most", 2000, "MW", LOAD_PRACTICE),
    Parameter("watch_prc_mw", "A Watch is recommended at a PRC under", 3000, "MW", _GUIDE),
    Parameter("eea1_prc_mw", "EEA 1 is recommended at a PRC under", 2500, "MW", _GUIDE),
    Parameter("eea2_prc_mw", "EEA 2 is recommended at a PRC under", 2000, "MW", _GUIDE),
    Parameter("eea3_prc_mw", "EEA 3 is recommended at a PRC under", 1500, "MW", _GUIDE),
    Parameter("eea_frequency_hz", "A clock minute counts toward an EEA when its frequency is under",
              59.91, "Hz", _GUIDE),
    Parameter("eea2_frequency_minutes", "EEA 2 is recommended when such minutes last", 15, "min", _GUIDE, minimum=1),
    Parameter("eea3_frequency_minutes", "EEA 3 is recommended when such minutes last", 20, "min", _GUIDE, minimum=1),
    Parameter("eea3_frequency_hz", "EEA 3 is recommended at a steady frequency under", 59.8, "Hz", _GUIDE),
)
# fmt: on
