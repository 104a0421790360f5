"""Abbreviations explain themselves on hover."""

import re

from django.utils.html import conditional_escape
from django.utils.safestring import SafeString, mark_safe

GLOSSARY = {
    "CLREDP": "Controllable Load Resource Energy Deployment Performance",
    "COP": "Current Operating Plan",
    "DAM": "Day-Ahead Market",
    "ECRS": "ERCOT Contingency Reserve Service",
    "EEA": "Energy Emergency Alert",
    "ESREDP": "Energy Storage Resource Energy Deployment Performance",
    "FFR": "Fast Frequency Response",
    "FRCHL": "Frequency Responsive Capacity High Limit",
    "FRCO": "Frequency Responsive Capacity Output",
    "GREDP": "Generation Resource Energy Deployment Performance",
    "SOC": "State of Charge",
    "HASL": "High Ancillary Service Limit",
    "HDL": "High Dispatch Limit",
    "HEL": "High Emergency Limit",
    "HSL": "High Sustained Limit",
    "LASL": "Low Ancillary Service Limit",
    "LDL": "Low Dispatch Limit",
    "LEL": "Low Emergency Limit",
    "LPC": "Low Power Consumption",
    "LRNEDP": "Load Resource Non-Spin Energy Deployment Performance",
    "LSL": "Low Sustained Limit",
    "MCPC": "Market Clearing Price for Capacity",
    "MCPE": "Market Clearing Price for Energy",
    "OOMC": "Out of Merit Capacity",
    "SCE": "Schedule Control Error",
    "SCPS": "Schedule Control Performance Standard",
    "MPC": "Maximum Power Consumption",
    "Non-Spin": "Non-Spinning Reserve Service",
    "PRC": "Physical Responsive Capability",
    "QSE": "Qualified Scheduling Entity",
    "RDF": "Reserve Discount Factor",
    "Reg-Down": "Regulation Down Service",
    "Reg-Up": "Regulation Up Service",
    "RRS": "Responsive Reserve Service",
    "RTM": "Real-Time Market",
    "SASM": "Supplemental Ancillary Services Market",
    "SCED": "Security-Constrained Economic Dispatch",
    "SDRAMP": "SCED down ramp rate",
    "SURAMP": "SCED up ramp rate",
    "UDSP": "Updated Desired Set Point",
}
_TERM = re.compile(rf"\b({'|'.join(GLOSSARY)})(?=[s\d]?\b)")


def explain(text: object) -> SafeString:
    escaped = conditional_escape(text)  # type: ignore[arg-type]
    return mark_safe(_TERM.sub(lambda term: f'<abbr title="{GLOSSARY[term[0]]}">{term[0]}</abbr>', escaped))
