"""ERCOT's reports that we do not use, known by their headers so that a refusal can name them."""

import re
from collections.abc import Collection
from typing import NamedTuple


class LookAlike(NamedTuple):
    title: str
    needs: str  # patterns, apart by spaces. Each must match a folded header
    lacks: str = r"(?!)"

    def describes(self, headers: Collection[str]) -> bool:
        def has(pattern: str) -> bool:
            return any(re.fullmatch(pattern, header) for header in headers)

        return all(map(has, self.needs.split())) and not has(self.lacks)


_HOUR = "hourending|deliveryhour|intervalstart"
_SERVICE = "astype|ancillarytype"
_RUN = "scedtimestamp"
_ANYONE = "qse(name)?|resource(name)?"

# The first that describes a header names it, so the more particular come first.
# fmt: off
LOOK_ALIKES = (
    LookAlike("indicative MCPCs (NP6-329-CD)", "rtdtimestamp regup"),
    LookAlike("indicative LMPs (NP6-970-CD)", "rtdtimestamp lmp"),
    LookAlike("DAM offer totals (NP4-179-CD)", f"{_HOUR} regup regdn nspin", lacks=f"{_ANYONE}|.*int(erval)?"),
    LookAlike("aggregated DAM offer curves (NP4-19-CD)", f"{_HOUR} ancillarytype price quantity"),
    LookAlike("Ancillary Service demand curves (NP4-212-CD to NP4-215-CD)", f"{_SERVICE} demandcurve.*"),
    LookAlike("Ancillary Services sold in the DAM (NP4-532-CD)", f"{_HOUR} astype quantity", lacks=f"{_ANYONE}|price"),
    LookAlike("deployment factors", f"{_SERVICE} (as)?deploymentfactors?"),
    LookAlike("corrections of LMPs by bus or by hour (NP4-196-M and NP4-197-M)", "(final)?lmpcorrected"),
    LookAlike("corrections of shadow prices (NP4-197-M)", "shadowpricecorrected"),
    LookAlike("corrections of meter prices (NP4-197-M)", "metername pricecorrected"),
    LookAlike("total capability for Ancillary Services (NP6-328-CD)", f"{_RUN} capreguptotal"),
    LookAlike("highest-priced offers (NP3-914-EX to NP3-916-EX)", f"{_SERVICE} offered(price|quantity|quantities)"),
    LookAlike("aggregated offers of the two-day disclosure (NP3-906-EX and NP3-911-ER)", "mwoffered .+offerprice"),
    LookAlike("DAM energy-only offers or their awards (NP3-966-ER)", "energyonlyoffer.*"),
    LookAlike("DAM energy bids or their awards (NP3-966-ER)", "energyonlybid.*"),
    LookAlike("DAM point-to-point bids, options or awards (NP3-966-ER)", "settlementpointsource settlementpointsink"),
    LookAlike("DAM AS-only offers (NP3-966-ER)", f"{_SERVICE} offerid asonlyoffer.*|offercurve"),
    LookAlike("Ancillary Service offers in SCED (NP3-965-ER)", f"{_RUN} resourcename quantitymw1|ursoffercurve"),
    LookAlike("manual overrides of HDL and LDL (NP3-965-ER)", "hdlmanual ldlmanual"),
    LookAlike("manual overrides of capability (NP3-965-ER)", f"{_SERVICE} derated.*"),
    LookAlike("metered net energy (NP3-965-ER)", "intervalnumber intervalvalue"),
    LookAlike("load served by Dynamically Scheduled Resources (NP3-965-ER)", "totaltelemetereddsrloads"),
    LookAlike("counts of updated offers (NP3-965-ER)", "resourcename op(hour|period)upd.*|countofupdates.*"),
    LookAlike("LMPs by bus (NP4-183-CD and NP6-787-CD)", "lmp"),
    LookAlike("shadow prices (NP4-191-CD and NP6-86-CD)", "constraintname shadowprice"),
    LookAlike("system lambda (NP4-523-CD and NP6-322-CD)", "systemlambda", lacks="prc"),
)
# fmt: on


def title_of(headers: Collection[str]) -> str | None:
    """`headers` are folded."""
    return next((report.title for report in LOOK_ALIKES if report.describes(headers)), None)
