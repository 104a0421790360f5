"""Applies the rules to an event's evidence, and draws the result."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import Q

from capacity_monitor.queries import samples, snapshots
from capacity_monitor.rules import groups
from capacity_monitor.rules.fleet import Fleet
from deployments.rules.ledger import Span
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import iso_utc, to_epoch_ms
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
from ercot_ops.core.web.charts import Chart
from ercot_ops.market.models.registry import Measurement
from settlements.models import Event, EventKind
from settlements.queries import curves, evidence, obligations, portfolios
from settlements.queries.evidence import Recorded, Recording
from settlements.rules import cards, deployed, instructed, non_spin, qualification, rrs, rrs_portfolio, together
from settlements.rules.cards import Card, Deployment, Unit
from settlements.rules.instructed import Order
from settlements.rules.window import HOUR, MINUTE, Criterion, Result, Window, overall, second_of_hour

MOST_POINTS = 400
LONGEST_LEAD = timedelta(hours=2, minutes=10)
Units = Mapping[int, Unit]  # by Resource id


class Case:
    """One event, as far as it is known at `now`."""

    def __init__(self, event: Event, now: datetime) -> None:
        self.event, self.origin = event, event.started_at
        self._spans: list[Span] = []
        self.deployment = Deployment(event.mw or 0)
        if event.kind not in (EventKind.FREQUENCY, EventKind.TEST):
            self._spans = evidence.spans_of(event)
            self.deployment = evidence.deployment_of(event, now, self._spans)
        self._is_rrs_portfolio = _is_rrs_of_a_portfolio(event)
        if self._is_rrs_portfolio:
            self.deployment = replace(self.deployment, out_since=self._undisturbed_until())
        self._rulebook = evidence.rulebook_of(event)
        parameters = parameters_at(self.origin, self._rulebook)
        first, last = self._span(round(parameters["load_return_minutes"] * MINUTE))
        known = max(min(int((now - self.origin).total_seconds()), last), 0)
        self.start, self.end = self.at(first) - timedelta(seconds=parameters["score_gap_seconds"]), self.at(known)
        excuses = evidence.excuses_of(event, self.end, parameters)
        self.window = Window(first, known, parameters, excuses, second_of_hour(self.origin))

    def at(self, second: float) -> datetime:
        return self.origin + timedelta(seconds=second)

    @property
    def needs_every_resource(self) -> bool:
        return self._is_rrs_portfolio or self.event.kind in (EventKind.TEST, EventKind.NON_SPIN_PORTFOLIO)

    def _spans_on(self, resource_id: int | None, service: Service) -> list[Span]:
        return [
            span for span in self._spans if (span.holder.resource_id, span.holder.service) == (resource_id, service)
        ]

    def _undisturbed_until(self) -> int:
        """A baseline is not taken while an earlier release was out or on its way back."""
        settling = evidence.ramp_of(self.event) + timedelta(seconds=cards.BEFORE)
        until = deployed.undisturbed_until(self.origin, self._spans_on(None, Service.RRS), settling=settling)
        return round((until - self.origin).total_seconds())

    def _span(self, load_return: int) -> tuple[int, int]:
        event, last = self.event, self.deployment.last
        if event.kind == EventKind.FREQUENCY:
            return rrs.CAPTURED
        if event.kind == EventKind.TEST:
            return -cards.BEFORE, 61 * MINUTE
        is_load = bool(event.resource and event.resource.kind == Kind.LOAD)
        if event.kind == EventKind.NON_SPIN and not is_load:
            return -cards.BEFORE, HOUR
        first = -cards.BEFORE
        if self._by_baseline:
            first = -non_spin.PROJECTED_AHEAD
        elif event.kind in (EventKind.NON_SPIN, EventKind.NON_SPIN_PORTFOLIO):
            first = max(self.deployment.out_since, -24 * HOUR) - (cards.BEFORE if is_load else HOUR)
        elif self._is_rrs_portfolio:
            first = max(self.deployment.out_since, -24 * HOUR) - cards.BEFORE
        if last.ends is None:
            return first, 24 * HOUR
        return first, max(last.ends + (load_return if is_load else HOUR), last.return_due or 0)

    @property
    def _by_baseline(self) -> bool:
        resource = self.event.resource
        return bool(self.event.kind == EventKind.NON_SPIN and resource and resource.measurement == Measurement.BASELINE)

    def card(self, recording: Recording) -> Card:
        event = self.event
        units = recording.units(event.qse_id, self.window, self.origin)
        if event.kind == EventKind.FREQUENCY:
            return self._frequency(units)
        if event.kind == EventKind.NON_SPIN_PORTFOLIO:
            return self._portfolio(units)
        if event.resource_id is None:
            return self._release(units)
        unit = units.get(event.resource_id, self._silent())
        if event.kind == EventKind.TEST:
            return self._test(unit)
        return self._resource(unit, units, recording)

    def _silent(self) -> Unit:
        return Recorded(Fleet.of(), self.window, self.origin)

    def _known_fleet(self) -> Fleet:
        """The QSE's Resources that the monitor knew of at the instruction, however long they had been silent."""
        assert self.event.instruction
        snapshot = self.event.instruction.decision.snapshot
        fleet = snapshots.scan_of(snapshot, is_aside=True).usable if snapshot else Fleet.of()
        return fleet.where(fleet["qse_id"] == self.event.qse_id)

    def _owed(self, units: Units, whose: Q) -> Deployment:
        """The deployment, with what these Resources were committed to."""
        assert self.event.instruction
        services = evidence.services_on_one_meter(self.event.instruction)
        plans = {}
        if self._rulebook.has(RESPONSIBILITIES):
            plans = obligations.plans_over(self.window, self.origin, services, whose & Q(qse__pk=self.event.qse_id))
        return replace(self.deployment, obligation=obligations.committed_mw(self.window, units, plans, services))

    def _orders(self, spans: list[Span]) -> list[Order]:
        def second(instant: datetime | None) -> float:
            return np.inf if instant is None else (instant - self.origin).total_seconds()

        return [
            Order(
                float(span.mw),
                second(span.start),
                second(span.end),
                instructed.ramp_seconds(span.holder.service, self.window.parameters),
            )
            for span in spans
        ]

    def _frequency(self, units: Units) -> Card:
        window, system = self.window, samples.system_between(self.start, self.end)
        frequency = window.held((system["measured_ms"] - to_epoch_ms(self.origin)) / 1000, system["frequency_hz"])
        carriers = {pk: unit for pk, unit in units.items() if (unit["rrs_mw"] > 0).any()}
        card = rrs.score_frequency(window, list(carriers.values()), frequency)
        excused = {
            pk: excuse.reason
            for pk, excuses in evidence.excuses_by_resource(self.event, self.end).items()
            for excuse in excuses
            if pk in carriers and excuse.start <= rrs.SETTLED[1] < excuse.end
        }
        if not excused:
            return card
        others = [unit for pk, unit in carriers.items() if pk not in excused]
        return cards.excluding(card, rrs.score_frequency(window, others, frequency), " and ".join(excused.values()))

    def _test(self, unit: Unit) -> Card:
        assert self.event.instruction
        answer = getattr(self.event.instruction, "acknowledgement", None)
        return qualification.score_test(
            self.window,
            unit,
            service=Service(self.event.instruction.service),
            mw=self.deployment.mw,
            second_of_minute=self.origin.second,
            acknowledged=round((answer.at - self.origin).total_seconds()) if answer else None,
        )

    def _release(self, units: Units) -> Card:
        window, known = self.window, self._known_fleet()
        carried_then = known.ids[groups.releasable_rrs(known) & (known["rrs_mw"] > 0)].tolist()
        carriers = {pk: units.get(pk, self._silent()) for pk in carried_then}
        for pk, unit in units.items():
            if pk not in carriers and (unit["rrs_mw"] > 0).any() and not cards.is_kind(unit, Kind.LOAD):
                carriers[pk] = together.from_first_heard(unit)
        deployment = self._owed(carriers, ~Q(resource__kind=Kind.LOAD))
        carriers = {pk: together.while_it_carries(unit) for pk, unit in carriers.items()}
        card = rrs.score_release(window, list(carriers.values()), deployment)

        if excuses := self._excuses_among(carriers):
            relieved = together.as_if_released(window, carriers, deployment, excuses)
            card = cards.excluding(card, rrs.score_release(window, relieved, deployment), together.reasons(excuses))
        if not self._is_rrs_portfolio:
            return card
        energy = self._rrs_portfolio(self._generators(units, known), carriers, deployment)
        return Card([*card.criteria, *energy.criteria], {**card.traces, **energy.traces}, card.limits)

    def _excuses_among(self, units: Units) -> together.Excuses:
        return {pk: each for pk, each in evidence.excuses_by_resource(self.event, self.end).items() if pk in units}

    def _generators(self, units: Units, known: Fleet) -> Units:
        ids = {*known.ids[groups.generation(known)].tolist(), *(pk for pk in units if not cards.is_load(units[pk]))}
        return {pk: units.get(pk, self._silent()) for pk in ids}

    def _rrs_portfolio(self, generators: Units, carriers: Units, deployment: Deployment) -> Card:
        released = self._orders(self._spans_on(None, Service.RRS))
        non_spin_orders = {pk: self._orders(self._spans_on(pk, Service.NON_SPIN)) for pk in generators}
        window, portfolio = portfolios.measured_against(
            self.event,
            self.window,
            generators,
            own_orders=released,
            other_orders=[order for orders in non_spin_orders.values() for order in orders],
        )
        counted = dict(generators)
        for pk in carriers.keys() - generators.keys():
            shed = self._orders(self._spans_on(pk, Service.NON_SPIN))
            window, counted[pk] = together.without_other_services(window, carriers[pk], shed)
        card = rrs_portfolio.score(window, list(counted.values()), deployment, portfolio)

        excuses = self._excuses_among(counted)
        if not excuses:
            return card
        shares = together.shares_of(window, released, carriers)
        orders = {pk: [*shares.get(pk, ()), *non_spin_orders.get(pk, ())] for pk in excuses}
        relieved = together.as_if_delivered(window, counted, orders, excuses, since=deployment.out_since)
        without = rrs_portfolio.score(window, relieved, deployment, portfolio)
        return cards.excluding(card, without, together.reasons(excuses))

    def _portfolio(self, units: Units) -> Card:
        orders = {
            pk: self._orders(self._spans_on(pk, Service.NON_SPIN))
            for pk in {span.holder.resource_id for span in self._spans if span.holder.resource_id}
        }
        called = {pk for pk, each in orders.items() if any(order.start <= 0 <= order.end for order in each)}
        generators = self._generators(units, self._known_fleet())
        counted = {pk: units.get(pk, self._silent()) for pk in generators.keys() | called}
        window, portfolio = portfolios.measured_against(
            self.event,
            self.window,
            generators,
            own_orders=[order for pk in generators for order in orders.get(pk, ())],
            other_orders=self._orders([span for span in self._spans if span.holder.service != Service.NON_SPIN]),
        )
        deployment = self._owed(counted, Q())
        card = non_spin.score_portfolio(window, list(counted.values()), deployment, portfolio)

        excuses = self._excuses_among(counted)
        if not excuses:
            return card
        relieved = together.as_if_delivered(window, counted, orders, excuses, since=deployment.out_since)
        without = non_spin.score_portfolio(window, relieved, deployment, portfolio)
        return cards.excluding(card, without, together.reasons(excuses))

    def _resource(self, unit: Unit, units: Units, recording: Recording) -> Card:
        event, resource, instruction = self.event, self.event.resource, self.event.instruction
        assert resource
        assert instruction
        deployment = self._owed({resource.pk: unit}, Q(resource=resource.name))
        left_ms = recording.left_qse_ms(resource.pk, event.qse_id)
        if left_ms is not None and deployment.obligation is not None:  # its next QSE answers for it from then
            deployment.obligation[self.window.seconds * 1000 >= left_ms - to_epoch_ms(self.origin)] = 0
        if resource.kind != Kind.LOAD and event.kind == EventKind.NON_SPIN:
            was_off_line = instruction.baseline.get("status") in statuses.OFF_LINE
            unit = together.with_points(unit, has_curve=curves.has_curve(event, resource, self.window))
            return non_spin.score_in_sced(
                self.window, unit, deployment, kind=Kind(resource.kind), was_off_line=was_off_line
            )

        scored = evidence.services_on_one_meter(instruction)
        others = [s for s in self._spans if s.holder.resource_id == resource.pk and s.holder.service not in scored]
        window, load = together.without_other_services(self.window, unit, self._orders(others))
        if event.kind != EventKind.NON_SPIN:
            return rrs.score_load(window, load, deployment, event.kind)
        elsewhere = [other for pk, other in units.items() if pk != resource.pk]
        return non_spin.score_load(window, load, deployment, by_baseline=self._by_baseline, portfolio=elsewhere)


def _is_rrs_of_a_portfolio(event: Event) -> bool:
    """A change to its QSE's registration takes nothing from a score, and adds to one only if staff ask."""
    if event.kind != EventKind.RRS or event.resource_id:
        return False
    if any(criterion["name"] == rrs_portfolio.RESPONSE.name for criterion in event.criteria):
        return True
    return event.qse.is_zonal and (not event.criteria or bool(event.asked_by))


def described(card: Card, window: Window, origin: datetime) -> dict[str, Any]:
    """An Event's result, summary, criteria and chart."""

    def at(second: int) -> datetime:
        return origin + timedelta(seconds=second)

    def document(criterion: Criterion) -> dict[str, Any]:
        due_at = None if criterion.due is None else iso_utc(at(criterion.due))
        return {
            **criterion.rule._asdict(),
            "result": criterion.result.value,
            "sentence": criterion.sentence,
            "due_at": due_at,
        }

    result, dues = overall(card.criteria), [criterion.due for criterion in card.criteria if criterion.due is not None]
    last = window.now if result == Result.PENDING else min(max(*dues, 10 * MINUTE) + 5 * MINUTE, window.now)
    seconds = range(max(window.first, -cards.BEFORE), last + 1, max((last + cards.BEFORE) // MOST_POINTS, 2))
    chart = Chart(y_title="MW", is_time=True)
    for place, (name, trace) in enumerate(card.traces.items()):
        values = [None if np.isnan(mw) else round(mw, 2) for mw in trace[np.array(seconds) - window.first].tolist()]
        chart.add(name, map(at, seconds), values, style="limit" if place else "steps")
    chart.mark_x(origin, "Start")
    for due, title in {criterion.due: criterion.rule.title for criterion in card.criteria if criterion.due}.items():
        chart.mark_x(at(due or 0), title)
    for label, mw in card.limits.items():
        chart.mark_y(mw, label)
    summary = " ".join(criterion.sentence for criterion in card.criteria if criterion.result == result)
    return {
        "result": result.value,
        "summary": summary,
        "criteria": list(map(document, card.criteria)),
        "chart": chart.document(),
    }
