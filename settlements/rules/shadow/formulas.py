"""Each line's formula, and the names of its inputs and stand-ins. Stored lines hold these keys: never reuse one."""

from settlements.rules.capacity import CODES
from settlements.rules.charges import Formula

# In a service's formulas and names, @ stands for its code, such as RU for Reg-Up.
# fmt: off
_SERVICE_FORMULAS = {
    "own_dam_award_@": Formula("Day-ahead payment", "−{MCPC@} × {PC@R}", "Protocols 4.6.4.1"),
    "own_as_only_@": Formula("Day-ahead AS-only payment", "−{MCPC@} × {DA@OAWD}", "Protocols 4.6.4.1"),
    "own_imbalance_@": Formula(
        "Real-time imbalance", "−({RT@AWD} × {RTMCPC@R} − {PC@R} × {RTMCPC@}) ÷ 4", "Protocols 6.7.2"),
    "own_position_@": Formula(
        "Real-time imbalance", "({DASA@Q} + {@TS} − {@TP}) × {RTMCPC@} ÷ 4",
        "Protocols 6.7.2"),
    "own_buy_back_@": Formula("Real-time AS-only charge", "{DA@OAWD} × {RTMCPC@} ÷ 4", "Protocols 6.7.2"),
    "own_overage_@": Formula(
        "Trade overage charge", "({@TP} − {@TS} − {DASA@Q} − {PC@}) × {RTMCPC@} ÷ 4",
        "Protocols 6.7.2; the overage's formula is assumed"),
}
_SERVICE_INPUTS = {
    "MCPC@": "Day-ahead MCPC", "PC@R": "Day-ahead award", "PC@": "The QSE's day-ahead awards",
    "DA@OAWD": "AS-only award", "RT@AWD": "Real-time award", "RTMCPC@R": "MCPC weighted by award",
    "RTMCPC@": "Real-time MCPC", "DASA@Q": "Self-arranged", "@TS": "Trades sold", "@TP": "Trades bought",
}
_ERCOTS_INPUTS = {
    "DASPP": "Day-ahead price", "DAES": "MW sold", "DAEP": "MW bought", "RTSPP": "Real-time price",
    "RTRMPR": "Price of output", "RTRMPRESR": "Price of charging", "AASP": "Mean set point",
    "OGEN": "MWh over the band", "UGEN": "MWh under the band", "OPESR": "MWh over the band",
    "UPESR": "MWh under the band", "OGENIRR": "MWh over the band", "OCONSM": "MWh over the band",
    "UCONSM": "MWh under the band",
}
_OVER, _UNDER = "({mean_power_mw} − {AASP} − {band_mw}) ÷ 4", "({AASP} − {band_mw} − {mean_power_mw}) ÷ 4"
_SURPLUS, _SHORTFALL = "max({least_price}, {RTSPP})", "−min(−{least_price}, {RTSPP})"
_DEVIATION = "Set Point Deviation charge"

FORMULAS = {
    "own_dam_sale": Formula("Day-ahead energy payment", "−{DASPP} × {DAES}", "Protocols 4.6.2.1"),
    "own_dam_purchase": Formula("Day-ahead energy charge", "{DASPP} × {DAEP}", "Protocols 4.6.2.2"),
    **{
        key.replace("@", code): Formula(formula.title, formula.text.replace("@", code), formula.reference)
        for code in CODES.values()
        for key, formula in _SERVICE_FORMULAS.items()
    },
    "own_energy": Formula(
        "Real-time energy imbalance",
        "−({RTRMPR} × {output_mwh} − {RTRMPRESR} × {charged_mwh} − {RTSPP} × {net_sold_mw} ÷ 4)", "Protocols 6.6.3.1"),
    "own_OGEN": Formula(_DEVIATION, f"{_SURPLUS} × {_OVER}", "Protocols 6.6.5.2"),
    "own_UGEN": Formula(_DEVIATION, f"{_SHORTFALL} × {_UNDER}", "Protocols 6.6.5.2.1"),
    "own_OCONSM": Formula(_DEVIATION, f"{_SHORTFALL} × {_OVER}", "Protocols 6.6.5.3; the band is assumed"),
    "own_UCONSM": Formula(_DEVIATION, f"{_SURPLUS} × {_UNDER}", "Protocols 6.6.5.3.1; the band is assumed"),
    "own_OGENIRR": Formula(_DEVIATION, f"{_SURPLUS} × {_OVER} ÷ {{group_size}}", "Protocols 6.6.5.4"),
    "own_OPESR": Formula(_DEVIATION, f"{_SURPLUS} × {_OVER}", "Protocols 6.6.5.5"),
    "own_UPESR": Formula(_DEVIATION, f"{_SHORTFALL} × {_UNDER}", "Protocols 6.6.5.5.1"),
}
_NAMED = {name.replace("@", code): label for code in CODES.values() for name, label in _SERVICE_INPUTS.items()}
INPUTS = {
    **{name: f"{label} ({name})" for name, label in (_NAMED | _ERCOTS_INPUTS).items()},
    "output_mwh": "MWh of output", "charged_mwh": "MWh charged", "net_sold_mw": "MW sold less bought",
    "mean_power_mw": "Mean power", "band_mw": "Band", "least_price": "Least price", "group_size": "Resources in group",
}
STAND_INS = {
    "interval_mcpc": "The interval's MCPC stands in for the price of each SCED run. "
                     "That is exact only while the award or the price is flat.",
    "sced_mcpc": "The SCED runs' prices, weighted by time, stand in for the interval's MCPC.",
    "no_adder": "The reliability deployment price adder is not known, and is taken as 0.",
    "part_of_interval": "The data covers only part of the interval, and its mean stands in for the rest.",
    "missing_run": "The prices show a SCED run for which the Resource has no row. The row before stands in for it.",
    "telemetry": "Telemetry stands in for the meter. It misses auxiliary load.",
    "node_lmp": "The node's LMPs, weighted by Base Point, stand in for the meter's price.",
    "point_price": "The Settlement Point Price stands in for the meter's price. It misses swings inside the interval.",
    "other_point": "Another Settlement Point's real-time prices stand in for those of the Resource's own.",
    "estimated_set_point": "An estimate: the set point is not known. It is taken as near to the output as the "
                           "latest Base Points and the Regulation awards allow.",
    "no_frequency": "The grid's frequency is not known, so an exemption may have been missed.",
}
# fmt: on
