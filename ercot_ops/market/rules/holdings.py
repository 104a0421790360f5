"""How much of a service a Resource is already committed to, which a SASM cannot buy again. Protocols 6.4.8.2.

A COP does not say which of its MW are awards, so that is judged from the order of events. Submissions are numbered
as they are stored, and their numbers give the order.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ercot_ops.core.rules.names import Service
from ercot_ops.market.rules.facts import NOISE_MW


class Step(NamedTuple):
    submission: int
    mw: float


@dataclass(slots=True)
class Holding:
    """One service in one hour, on one Resource or several."""

    cop_steps: list[Step] = field(default_factory=list)  # each rise and fall of the COP
    day_ahead_mw: float = 0
    postings: list[Step] = field(default_factory=list)  # the awards that SASMs have posted
    unposted_mw: float = 0

    @property
    def cop_mw(self) -> float:
        return sum(step.mw for step in self.cop_steps)

    def cop_mw_before(self, submission: int) -> float:
        return sum(step.mw for step in self.cop_steps if step.submission < submission)


def combined(holdings: Iterable[Holding]) -> Holding:
    whole = Holding()
    for holding in holdings:
        whole.cop_steps += holding.cop_steps
        whole.day_ahead_mw += holding.day_ahead_mw
        whole.postings += holding.postings
        whole.unposted_mw += holding.unposted_mw
    return whole


def committed_mw(holding: Holding, *, qse_is_balanced: bool) -> float:
    """What the COP shows, with the awards that it does not. A balanced QSE's COPs add up to its responsibility."""
    awarded_mw = holding.day_ahead_mw + sum(posting.mw for posting in holding.postings)
    planned_mw = holding.cop_mw + _not_yet_in_cop_mw(holding, qse_is_balanced)
    # The QSE has not been told of an unposted award, so no COP can include it.
    return max(planned_mw, awarded_mw) + holding.unposted_mw


def _not_yet_in_cop_mw(holding: Holding, qse_is_balanced: bool) -> float:
    """A posted award is in the COP as far as the COP has risen since."""
    if not holding.postings:
        return 0
    postings = sorted(holding.postings)
    change_since_mw = holding.cop_mw - holding.cop_mw_before(postings[-1].submission)
    if qse_is_balanced and abs(change_since_mw) >= NOISE_MW:
        return 0  # the QSE has placed every award, though it may have moved other MW away to do so
    expected_mw = holding.day_ahead_mw
    for posting in postings:
        expected_mw = max(expected_mw, holding.cop_mw_before(posting.submission)) + posting.mw
    posted_mw = sum(posting.mw for posting in postings)
    return min(max(expected_mw - holding.cop_mw, 0), posted_mw)


def undeliverable_resources(holdings: Mapping[str, Holding], finding: Step) -> set[str]:
    """Which of a QSE's Resources are behind an operator's finding, which names only the QSE. Protocols 6.4.8.1(2)(b).

    They are those from whose COPs the QSE has since taken the MW. Until it has, any that carried the service may be.
    """
    falls = {name: held.cop_mw_before(finding.submission) - held.cop_mw for name, held in holdings.items()}
    lowered = {name: mw for name, mw in falls.items() if mw >= NOISE_MW}
    if finding.mw - sum(lowered.values()) < NOISE_MW:
        return set(lowered)
    return {name for name, held in holdings.items() if _carried_before(held, finding.submission)}


def _carried_before(holding: Holding, submission: int) -> bool:
    if holding.day_ahead_mw > 0:
        return True
    return any(step.submission < submission and step.mw > 0 for step in (*holding.cop_steps, *holding.postings))


def services_blocked_with(service: str) -> frozenset[str]:
    """A constraint that stops a Resource from raising its output stops every service that needs it to."""
    if service == Service.REG_DOWN:
        return frozenset([Service.REG_DOWN])
    return frozenset(Service) - {Service.REG_DOWN}
