"""Formulas as people read them, in symbols and with a Resource's numbers filled in."""

from collections.abc import Mapping
from dataclasses import dataclass

from ercot_ops.core.rules.quantities import show_number

SYMBOLS = {
    "power_mw": "Power",
    "hsl_mw": "HSL",
    "lsl_mw": "LSL",
    "mpc_mw": "MPC",
    "lpc_mw": "LPC",
    "reg_up_mw": "Reg-Up",
    "reg_down_mw": "Reg-Down",
    "rrs_mw": "RRS",
    "rrs_schedule_mw": "RRS schedule",
    "non_spin_mw": "Non-Spin",
    "non_spin_schedule_mw": "Non-Spin schedule",
    "ecrs_mw": "ECRS",
    "ecrs_schedule_mw": "ECRS schedule",
    "ramp_mw_per_min": "Normal ramp rate",
    "emergency_ramp_mw_per_min": "Emergency ramp rate",
    "condenser_qualified_mw": "Qualified MW",
    "hasl_mw": "HASL",
    "lasl_mw": "LASL",
    "suramp_mw_per_min": "SURAMP",
    "sdramp_mw_per_min": "SDRAMP",
    "hdl_mw": "HDL",
    "ldl_mw": "LDL",
    "rdf": "RDF",
    "lrdf_1": "LRDF_1",
    "lrdf_2": "LRDF_2",
    "prc_share": "Share",
    "ramp_up_mw_per_min": "Ramp rate up",
    "ramp_down_mw_per_min": "Ramp rate down",
    "reg_up_capability_mw": "Reg-Up capability",
    "reg_down_capability_mw": "Reg-Down capability",
    "rrs_capability_mw": "RRS capability",
    "ffr_capability_mw": "FFR capability",
    "ecrs_capability_mw": "ECRS capability",
    "non_spin_capability_mw": "Non-Spin capability",
    "ffr_mw": "FFR award",
    "ffr_room_mw": "Room that its other PRC leaves",
    "rrs_less_ffr_mw": "RRS award less FFR",
    "frchl_mw": "FRCHL",
    "frco_mw": "FRCO",
    "soc_mwh": "SOC",
    "minimum_soc_mwh": "Minimum SOC",
    "maximum_soc_mwh": "Maximum SOC",
    "rdfw": "RDFW",
    "storage_prc_share": "X",
    "storage_prc_minutes": "Minutes",
}


def in_symbols(formula: str) -> str:
    return formula.format_map(SYMBOLS)


def filled_in(formula: str, values: Mapping[str, float]) -> str:
    shown = {name: show_number(values[name]) for name in SYMBOLS if f"{{{name}}}" in formula}
    return formula.format_map({name: f"({text})" if text[0] == "−" else text for name, text in shown.items()})


@dataclass(frozen=True)
class Working:
    name: str
    symbols: str
    numbers: str
    value: float
    unit: str
    reference: str
    note: str = ""
