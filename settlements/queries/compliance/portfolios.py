"""Findings on zonal portfolios. They decide requalification, and are not themselves reportable."""

from collections.abc import Iterable, Iterator

from ercot_ops.core import switches
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.market.rules.facts import Row
from settlements.models import EventKind
from settlements.queries.compliance.findings import Finding, Scope
from settlements.queries.sce import scores_for
from settlements.rules.sce import DATA_NEEDED_PERCENT, DELIVERED_PERCENT, PERIODS_NEEDED_PERCENT
from settlements.rules.window import Result

_COMBINED = (EventKind.RRS, EventKind.NON_SPIN, EventKind.NON_SPIN_PORTFOLIO)
_SCE_CRITERIA = "Zonal Protocols 6.10.5.3, reconstructed"


def scores(scope: Scope, deployments: Iterable[Finding]) -> Iterator[Finding]:
    if not switches.is_on(switches.ZONAL):
        return
    failing = {each.qse for each in deployments if each.measure in _COMBINED and each.result == Result.FAILED}
    must = f"and {PERIODS_NEEDED_PERCENT}% must."
    for row in scores_for(scope.user, scope.first_day, scope.qse):
        qse = row["qse"]
        sentence = f"Its mean is {show_number(row['scps1_ratio'])} times the limit."
        if row["scps1_result"] == Result.NOT_SCORED:
            sentence = _too_little("SCE and frequency", row)
        yield Finding(qse, "scps1", "SCPS1", row["scps1_result"], sentence, _SCE_CRITERIA)
        sentence = f"{show_number(row['scps2_percent'])}% of ten-minute periods passed, {must}"
        if row["scps2_result"] == Result.NOT_SCORED:
            sentence = _too_little("SCE", row)
        yield Finding(qse, "scps2", "SCPS2", row["scps2_result"], sentence, _SCE_CRITERIA)
        result = Result.FAILED if qse in failing else row["result"]
        sentence = "Both SCE scores, and any RRS and Non-Spin, must pass."
        yield Finding(qse, "combined", "Combined services", result, sentence, "Zonal Protocols 6.10.5.6")
        if (percent := row["balancing_percent"]) is not None:
            sentence = f"{show_number(percent)}% of deployed intervals delivered {DELIVERED_PERCENT}%, {must}"
            result = row["balancing_result"]
            yield Finding(qse, "balancing", "Balancing Energy", result, sentence, "Zonal Protocols 6.10.5.2")


def _too_little(needed: str, row: Row) -> str:
    sentence = f"A score needs {needed} for {DATA_NEEDED_PERCENT}% of the scheduled periods."
    if row["coverage_percent"] is None:
        return sentence
    return f"{sentence} SCE is known for {show_number(row['coverage_percent'])}% of them."
