"""What the COPs and every market's awards have committed each Resource to, in some hours."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from django.db.models import Min

from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.market import datasets
from ercot_ops.market.models import SasmCause, SasmOutcome, SasmStage
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.rules import holdings as rules
from ercot_ops.market.rules.cop import SERVICE_FIELDS
from ercot_ops.market.rules.facts import DAM, NOISE_MW, ResourceFacts
from ercot_ops.market.rules.holdings import Holding, Step

ResourceHour = tuple[datetime, str]


class Awarded(NamedTuple):
    market: str
    service: str
    mw: float


class Holdings:
    def __init__(self, period: hourly.Period, resources: Mapping[str, ResourceFacts]) -> None:
        self._period, self._resources = period, resources
        self._held: defaultdict[ResourceHour, defaultdict[str, Holding]] = defaultdict(lambda: defaultdict(Holding))
        self._awards: defaultdict[ResourceHour, list[Awarded]] = defaultdict(list)
        self._read_cops()
        winners = self._read_posted_awards()
        self._read_unposted_awards()
        self._positions = positions.positions(period, winners)

    def awards(self, hour: datetime, name: str) -> list[Awarded]:
        """Of every market, posted or not."""
        return self._awards.get((hour, name), [])

    def committed_mw(self, hour: datetime, name: str) -> float:
        """To all services together."""
        qse = self._resources[name].qse
        by_service: Mapping[str, Holding] = self._held.get((hour, name), {})
        return sum(self._committed_mw(holding, qse, hour, service) for service, holding in by_service.items())

    def rrs_mw(self, *, on_relays: bool) -> dict[datetime, float]:
        """By hour. A QSE's Resources are taken together, because it may put one's award in another's COP."""
        by_qse = defaultdict(list)
        for hour, resource, holding in self._of_service(Service.RRS):
            if (resource.kind == Kind.LOAD) == on_relays:
                by_qse[hour, resource.qse].append(holding)
        totals: defaultdict[datetime, float] = defaultdict(float)
        for (hour, qse), holdings in by_qse.items():
            totals[hour] += self._committed_mw(rules.combined(holdings), qse, hour, Service.RRS)
        return totals

    def undeliverable(self) -> dict[ResourceHour, frozenset[str]]:
        """The services that cannot be bought from a Resource, after an operator has found capacity undeliverable."""
        findings = hourly.current(datasets.REDUCTIONS, self._period).filter(cause=SasmCause.UNDELIVERABLE, mw__gt=0)
        names_by_qse = defaultdict(list)
        for resource in self._resources.values():
            names_by_qse[resource.qse].append(resource.name)
        blocked: dict[ResourceHour, frozenset[str]] = {}
        for qse, hour, service, submission, mw in findings.values_list(
            "qse", "interval_start", "service", "submission", "mw"
        ):
            of_qse = {name: self._held[hour, name][service] for name in names_by_qse[qse]}
            for name in rules.undeliverable_resources(of_qse, Step(submission, mw)):
                blocked[hour, name] = blocked.get((hour, name), frozenset()) | rules.services_blocked_with(service)
        return blocked

    def _of_service(self, service: str) -> Iterator[tuple[datetime, ResourceFacts, Holding]]:
        for (hour, name), by_service in self._held.items():
            if service in by_service:
                yield hour, self._resources[name], by_service[service]

    def _committed_mw(self, holding: Holding, qse: str, hour: datetime, service: str) -> float:
        position = self._positions.get((qse, hour, service))
        return rules.committed_mw(holding, qse_is_balanced=position is not None and position.size_mw < NOISE_MW)

    def _read_cops(self) -> None:
        carries_nothing = dict.fromkeys(SERVICE_FIELDS.values(), 0)
        versions = hourly.versions(datasets.COPS, self._period).exclude(**carries_nothing)
        for hour, name, submission, superseded_by, *amounts in versions.values_list(
            "interval_start",
            "resource",
            "submission",
            hourly.unless_in_force("superseded_by"),
            *SERVICE_FIELDS.values(),
        ):
            for service, mw in zip(SERVICE_FIELDS, amounts, strict=True):
                if not mw:
                    continue
                steps = self._held[hour, name][service].cop_steps
                steps.append(Step(submission, mw))
                if superseded_by:
                    steps.append(Step(superseded_by, -mw))

    def _read_posted_awards(self) -> set[str]:
        """Gives the QSEs that have won in a SASM."""
        key = ("interval_start", "resource", "service", "market")
        # An award that was corrected dates from its first version, which is when its QSE learned of it.
        of_sasms = hourly.versions(datasets.AWARDS, self._period).exclude(market=DAM)
        first_posted = {row[:-1]: row[-1] for row in of_sasms.values_list(*key).annotate(Min("submission"))}
        winners = set()
        for hour, name, service, market, submission, mw in hourly.current(datasets.AWARDS, self._period).values_list(
            *key, "submission", "mw"
        ):
            self._awards[hour, name].append(Awarded(market, service, mw))
            holding = self._held[hour, name][service]
            if market == DAM:
                holding.day_ahead_mw += mw
            else:
                holding.postings.append(Step(first_posted.get((hour, name, service, market), submission), mw))
                winners.add(self._resources[name].qse)
        return winners

    def _read_unposted_awards(self) -> None:
        outcomes = SasmOutcome.objects.filter(sasm__stage=SasmStage.CLEARED)
        for market, offers in outcomes.values_list("sasm__market", "offers"):
            for offer in offers:
                key = datetime.fromisoformat(offer["interval_start"]), offer["resource"]
                for service, mw in offer["awards"].items():
                    self._awards[key].append(Awarded(market, service, mw))
                    self._held[key][service].unposted_mw += mw
