"""The vocabulary of ERCOT's External Web Services, for reading and writing alike."""

from ercot_ops.core.rules.names import Service
from ercot_ops.market import datasets

NAMESPACE = "http://www.ercot.com/schema/2007-06/nodal/ews"

AS_TYPES = {
    Service.REG_UP: "Reg-Up",
    Service.REG_DOWN: "Reg-Down",
    Service.RRS: "RRS",
    Service.NON_SPIN: "Non-Spin",
    Service.ECRS: "ECRS",
}
PRODUCT_SERVICES = {
    **dict.fromkeys(["RRSPF", "RRSFF", "RRSUF"], Service.RRS),
    **dict.fromkeys(["RRSGN", "RRSLD", "RRSNC"], Service.RRS),  # before 2022
    **dict.fromkeys(["On-Non-Spin", "Off-Non-Spin", "NSPNM"], Service.NON_SPIN),
    **dict.fromkeys(["ECRSS", "ECRSM", "OFFEC"], Service.ECRS),
}
# Where a schedule gives a product's MW apart from `value1`.
RRS_VALUES = ("rrspf_value", "rrsff_value", "rrsuf_value")
OLDER_RRS_VALUES = ("rrsgn_value", "rrsld_value", "rrsnc_value")
MANUAL_VALUES = {"nspnm_value": Service.NON_SPIN, "ecrsm_value": Service.ECRS}

# By a BidSet's element: its dataset, and its code in an mRID.
PRODUCTS = {
    "COP": (datasets.COPS, "COP"),
    "ASOffer": (datasets.OFFERS, "ASO"),
    "SelfArrangedAS": (datasets.SELF_ARRANGED, "SAA"),
    "ASTrade": (datasets.TRADES, "AST"),
    "ThreePartOffer": (datasets.OFFER_CURVES, "TPO"),
    "OutputSchedule": (datasets.OUTPUT_SCHEDULES, "OS"),
    "RTMEnergyBid": (datasets.ENERGY_BIDS, "REB"),
    "EnergyBidCurve": (datasets.ENERGY_BIDS, "REB"),
}
AS_ONLY_OFFER = "ASOnlyOffer"  # answered, and never stored
MRID_CODES = {tag: code for tag, (_, code) in PRODUCTS.items()} | {AS_ONLY_OFFER: "AOO"}

# Each in the schema's order.
COP_LIMITS = {"hsl": "hsl_mw", "lsl": "lsl_mw", "hel": "hel_mw", "lel": "lel_mw"}
COP_LIMITS |= {"maxSOC": "maximum_soc_mwh", "minSOC": "minimum_soc_mwh", "targetBeginSOC": "planned_soc_mwh"}
COP_CAPACITY = {"regUp": "reg_up_mw", "regDown": "reg_down_mw", "rrsPF": "rrs_pfr_mw", "rrsFF": "rrs_ffr_mw"}
COP_CAPACITY |= {"rrsUF": "rrs_ufr_mw", "nonSpin": "non_spin_mw", "ecrs": "ecrs_mw"}

# By our offer type: its asType, the element of its blocks, and their prices.
OFFER_TYPES = {
    "on_line": (
        "REGUP-RRS-ONNS",
        "OnLineReserves",
        {
            "REGUP": "reg_up_price",
            "RRS": "rrs_price",
            "RRSPF": "rrs_pfr_price",
            "RRSFF": "rrs_ffr_price",
            "RRSUF": "rrs_ufr_price",
            "ONNS": "non_spin_price",
            "ECRS": "ecrs_price",
        },
    ),
    "reg_down": ("Reg-Down", "RegDown", {"REGDN": "reg_down_price"}),
    "off_line": (
        "Off-Non-Spin",
        "OffLineNonSpin",
        {"OFFNS": "off_line_non_spin_price", "OFFEC": "off_line_ecrs_price"},
    ),
}
