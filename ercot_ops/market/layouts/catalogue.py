"""The layouts of ERCOT's reports and gridstatus's tables, beyond those that each dataset has as its own."""

from ercot_ops.market.layouts import by_run, corrections, reports
from ercot_ops.market.layouts.packed_offers import PACKED_OFFERS

REPORTS = (
    *(reports.PRICES, reports.POSTED_PLAN, reports.WIDE_PLAN, reports.TOTALS, reports.TOTALS_BY_PRODUCT),
    *(reports.RESOURCE_AWARDS, reports.QSE_OBLIGATIONS, reports.SCED_SELF_ARRANGED, reports.DAM_SELF_ARRANGED),
    PACKED_OFFERS,
    *by_run.POSTED,
    *corrections.ALL,
)
