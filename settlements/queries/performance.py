from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db.models import Prefetch, Q, QuerySet
from django.urls import reverse

from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import central_label, operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.market.attention import Item
from ercot_ops.market.models import Basis, Qualification
from settlements.models import Document, Event, EventKind, Exclusion, QualificationTest
from settlements.queries import sce
from settlements.rules import qualification as rules
from settlements.rules.window import Result

EXPIRY_WARNING = timedelta(days=60)
FAILURES_SHOWN_FOR = timedelta(days=3)


def events_for(user: User) -> QuerySet[Event]:
    events = Event.objects.select_related("qse", "resource").defer("chart").order_by("-started_at", "pk")
    return events.filter(qse=user.qse_id) if user.qse_id else events


def exclusions_for(user: User) -> QuerySet[Exclusion]:
    named = Prefetch("documents", Document.objects.defer("content"))
    exclusions = (
        Exclusion.objects.select_related("qse", "claimed_by", "decided_by").prefetch_related(named).order_by("-pk")
    )
    return exclusions.filter(Q(qse=user.qse_id) | Q(qse=None)) if user.qse_id else exclusions


def documents_for(user: User) -> QuerySet[Document]:
    return Document.objects.filter(exclusion__qse=user.qse_id) if user.qse_id else Document.objects.all()


def tests_for(user: User) -> QuerySet[QualificationTest]:
    """A QSE learns of an unannounced test when it starts."""
    tests = (
        QualificationTest.objects.select_related("qse", "resource", "event", "certificate")
        .defer("event__chart")
        .order_by("-window_starts_at", "-pk")
    )
    return tests.filter(qse=user.qse_id).exclude(is_unannounced=True, event=None) if user.qse_id else tests


def qualifications_for(user: User) -> QuerySet[Qualification]:
    held = Qualification.objects.order_by("-start_date", "-pk")
    return held.filter(qse=user.qse) if user.qse else held


def recent_passes(qse: str, service: str, today: date, *, before: datetime | None = None) -> list[bool]:
    """Newest first. What was excluded or not scored is no measurement."""
    if service in (Service.REG_UP, Service.REG_DOWN):
        return sce.monthly_passes(qse, today)
    kinds = {
        Service.RRS.value: [EventKind.RRS],
        Service.NON_SPIN.value: [EventKind.NON_SPIN, EventKind.NON_SPIN_PORTFOLIO],
    }.get(service, [])
    scored = Event.objects.filter(qse__code=qse, kind__in=kinds, result__in=[Result.PASSED, Result.FAILED]).order_by(
        "-started_at"
    )
    if before:
        scored = scored.filter(started_at__lte=before)
    by_decision: dict[datetime, bool] = {}
    for started_at, result in scored.values_list("started_at", "result"):
        by_decision[started_at] = by_decision.get(started_at, True) and result == Result.PASSED
    return list(by_decision.values())[: rules.RESULTS_LOOKED_AT]


def requalification_objection(qualification: Qualification, today: date) -> str:
    if qualification.basis == Basis.PROVISIONAL or not qualification.holds_on(today):
        return "Only a full qualification that is in force can be renewed without a test."
    renewals = Qualification.objects.filter(
        qse=qualification.qse,
        service=qualification.service,
        resource=qualification.resource,
        basis=Basis.REQUALIFICATION,
    )
    if (last := renewals.order_by("start_date").last()) and today < rules.years_after(last.start_date, 1):
        return f"It was requalified on {last.start_date}, and that is allowed once in twelve months."
    passes = recent_passes(qualification.qse_id, qualification.service, today)
    return (
        ""
        if rules.requalifies(passes)
        else f"Requalifying takes five passes in the last six results. It has {sum(passes)} in {len(passes)}."
    )


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    today = operating_day(now)
    if count := events_for(user).filter(result=Result.FAILED, started_at__gt=now - FAILURES_SHOWN_FOR).count():
        yield Item(
            "event_failed",
            "warn",
            f"You failed {count} of your scored events in the last three days.",
            "See why",
            f"{reverse('events')}?q=failed",
        )
    for test in tests_for(user).filter(event=None, is_called_off=False):
        message = f"The {test} will start at some time in the eight hours from {central_label(test.window_starts_at)}."
        yield Item("test_window", "info", message, "See it", reverse("qualification-tests"))
    by_end = sorted(qualifications_for(user), key=lambda held: held.end_date)
    latest = {(held.service, held.resource_id): held for held in by_end}
    for held in latest.values():
        if abs(held.end_date - today) <= EXPIRY_WARNING:
            whose = f" of {held.resource_id}" if held.resource_id else ""
            ends = "ends" if today < held.end_date else "ended"
            message = f"Your {held.get_service_display()} qualification{whose} {ends} on {held.end_date}."
            yield Item("qualification_ending", "warn", message, "See it", held.get_absolute_url())
