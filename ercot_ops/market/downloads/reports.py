"""The reports that can be fetched. Their ids and days are from ERCOT's catalogue."""

from dataclasses import dataclass
from datetime import timedelta

LIST_PATH = "/misapp/servlets/IceDocListJsonWS"
FILE_PATH = "/misdownload/servlets/mirDownload"
DISCLOSED_AFTER = timedelta(days=60)  # from an Operating Day to the posting of its two 60-day zips


@dataclass(frozen=True)
class Report:
    name: str
    type_id: int
    title: str
    days_listed: int


DAM_MCPC = Report("NP4-188-CD", 12329, "Day-ahead MCPCs", 31)
DAM_SPP = Report("NP4-190-CD", 12331, "Day-ahead Settlement Point Prices", 31)
PLAN = Report("NP4-33-CD", 12316, "Ancillary Service Plan", 31)
REAL_TIME_SPP = Report("NP6-905-CD", 12301, "Real-time Settlement Point Prices", 7)
REAL_TIME_MCPC = Report("NP6-331-CD", 24898, "Real-time MCPCs, by 15 minutes", 7)
SCED_MCPC = Report("NP6-332-CD", 24891, "Real-time MCPCs, by SCED run", 7)
ADDERS = Report("NP6-323-CD", 13221, "Real-time price adders", 5)
NODE_LMP = Report("NP6-788-CD", 12300, "Real-time LMPs, by SCED run", 5)
DAM_CORRECTIONS = Report("NP4-196-M", 13044, "Day-ahead price corrections", 180)
REAL_TIME_CORRECTIONS = Report("NP4-197-M", 13045, "Real-time price corrections", 180)
SCED_DISCLOSURE = Report("NP3-965-ER", 13052, "60-Day SCED Disclosure", 1462)
DAM_DISCLOSURE = Report("NP3-966-ER", 13051, "60-Day DAM Disclosure", 1462)

REAL_TIME = (REAL_TIME_SPP, REAL_TIME_MCPC, SCED_MCPC, ADDERS, NODE_LMP)
CORRECTIONS = (DAM_CORRECTIONS, REAL_TIME_CORRECTIONS)
DISCLOSURES = (SCED_DISCLOSURE, DAM_DISCLOSURE)
ALL = (DAM_MCPC, DAM_SPP, PLAN, *REAL_TIME, *CORRECTIONS, *DISCLOSURES)
BY_NAME = {report.name: report for report in ALL}
