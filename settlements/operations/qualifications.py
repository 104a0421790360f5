"""Tests, and the qualifications that come of them or of a QSE's results. Zonal Protocols 6.10.3."""

import secrets
from datetime import date, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from django.db import transaction
from django.db.models import QuerySet

from deployments.models import Action, Decision, DecisionKind, GridLevel, Instruction
from deployments.operations.recording import Issue, decide, record
from deployments.queries.decisions import grid_level
from deployments.queries.desk import Desk
from ercot_ops.core import audit, idempotency, layers, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.file_kinds import Loading, Stored, Traced
from ercot_ops.core.layers import Shelf, Values
from ercot_ops.core.models import User
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.rules.market_time import HOUR, operating_day
from ercot_ops.core.rules.names import Kind, Service
from ercot_ops.core.rules.quantities import show_mw, to_tenth
from ercot_ops.market.models import QSE, Basis, Qualification, Resource
from ercot_ops.market.operations import registry
from settlements.models import Event, EventKind, QualificationTest, Work
from settlements.operations import faults
from settlements.queries import performance
from settlements.rules import qualification as rules
from settlements.rules.window import Result

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

LOCK = "qualifications"
_LATEST_START = rules.WINDOW - HOUR  # so that the longest test ends inside the window


@transaction.atomic
def schedule_test(
    *,
    by: User,
    now: datetime,
    resource: str,
    service: str,
    mw: float,
    window_starts_at: datetime,
    reason: str,
    planned_at: datetime | None = None,
    is_unannounced: bool = False,
    key: str = "",
) -> QualificationTest:
    """With no `planned_at`, the time is drawn at random within the window."""
    unit = Resource.objects.filter(name=resource, is_retired=False).first()
    if unit is None:
        raise InvalidInput("resource", f"No active Resource is registered as {resource}.")
    earliest, latest = max(window_starts_at, now), window_starts_at + _LATEST_START
    if latest < now:
        raise InvalidInput("window_starts_at", "Too little of this eight-hour window is left.")
    if planned_at and not window_starts_at <= planned_at <= latest:
        raise InvalidInput("planned_at", "Give a time in the first seven hours of the window.")

    def create() -> QualificationTest:
        year = operating_day(window_starts_at).year
        earlier = QualificationTest.objects.filter(
            qse=unit.qse_id, is_unannounced=True, is_called_off=False, window_starts_at__year=year
        )
        if is_unannounced and earlier.count() >= rules.UNANNOUNCED_IN_A_YEAR:
            raise Conflict(
                f"{unit.qse} has had its {rules.UNANNOUNCED_IN_A_YEAR} unannounced tests of {year}.",
                field="is_unannounced",
            )
        test = QualificationTest.objects.create(
            resource=unit,
            qse_id=unit.qse_id,
            service=service,
            mw=float(to_tenth(mw)),
            window_starts_at=window_starts_at,
            window_ends_at=window_starts_at + rules.WINDOW,
            planned_at=planned_at or earliest + (latest - earliest) * secrets.SystemRandom().random(),
            is_unannounced=is_unannounced,
            reason=reason,
            scheduled_by=by,
        )
        audit.record(by=by, action="test.scheduled", subject=f"{test.pk}: {test}", reason=reason)
        return test

    locks.hold(LOCK)
    request = {"test": [resource, service, mw, window_starts_at, planned_at, is_unannounced, reason]}
    return idempotency.once(QualificationTest, create, by=by, key=key, request=request)


@transaction.atomic
def cancel_test(*, by: User | str, test: QualificationTest) -> None:
    locks.hold(LOCK)
    test.refresh_from_db()
    if test.event_id:
        raise Conflict("This test has started.")
    test.is_called_off = True
    test.save()
    audit.record(by=by, action="test.called_off", subject=f"{test.pk}: {test}")


def start_due_tests(*, now: datetime) -> None:
    """A test waits while any grid condition is declared, and lapses if its window runs out."""
    waiting = QualificationTest.objects.filter(event=None, is_called_off=False, planned_at__lte=now)
    for test in waiting.select_related("resource"):
        faults.attempt(Work.TEST_START, test.pk, f"The {test}", partial(_start_or_call_off, test, now), now)
    faults.keep_only(Work.TEST_START, waiting.values_list("pk", flat=True))


@transaction.atomic
def _start_or_call_off(test: QualificationTest, now: datetime) -> None:
    locks.hold(LOCK)
    test.refresh_from_db()
    if test.event_id or test.is_called_off:
        return
    has_changed_hands = test.resource.qse_id != test.qse_id
    if has_changed_hands or now > test.window_starts_at + _LATEST_START + timedelta(minutes=1):
        cancel_test(by=audit.WORKER, test=test)
    elif grid_level() == GridLevel.NORMAL:
        _start(test, now)


def _start(test: QualificationTest, now: datetime) -> None:
    ramp, measured, _ = rules.TESTS[Service(test.service)]
    mw, note = to_tenth(test.mw), f"A qualification test: deliver it within {ramp} minutes, and hold it."
    instruction = Instruction(
        qse=test.qse,
        resource=test.resource,
        service=test.service,
        action=Action.TEST,
        mw=mw,
        begins_at=now,
        duration_minutes=ramp + measured + 1,
        note=note,
    )

    def judge(desk: Desk) -> Decision:
        return record(
            desk,
            by=test.scheduled_by,
            kind=DecisionKind.QUALIFICATION_TEST,
            mw=mw,
            reason=test.reason,
            issues=[Issue(instruction, {})],
        )

    decide(judge, by=test.scheduled_by, clock=lambda: now, key="", request={})
    test.event = Event.objects.create(
        kind=EventKind.TEST,
        qse=test.qse,
        resource=test.resource,
        instruction=instruction,
        mw=test.mw,
        started_at=now,
        due_at=now,
    )
    test.save()


def _grant(by: User | str | None, start_date: date, **fields: Any) -> Qualification:
    fields["expiry_date"] = fields.get("expiry_date") or rules.years_after(start_date, rules.YEARS)
    granted = Qualification.objects.create(granted_by=audit.actor_name(by), start_date=start_date, **fields)
    audit.record(
        by=by,
        action="qualification.granted",
        subject=f"{granted.pk}: {granted}",
        basis=granted.basis,
        until=granted.expiry_date,
    )
    return granted


def certify(event: Event, now: datetime) -> None:
    """For a test that has passed. It qualifies its Resource for the MW that were tested. 8.1.1.2.1.3(6)(a)."""
    test = QualificationTest.objects.select_related("resource", "qse", "certificate").get(event=event)
    if test.certificate and test.certificate.basis == Basis.TEST:
        _restore(test.certificate, f"Its test, event {event.pk}, was rescored as passed.", now)
        return
    unit = test.resource
    test.certificate = _grant(
        audit.WORKER,
        operating_day(now),
        basis=Basis.TEST,
        remarks=f"{unit} delivered {show_mw(test.mw)} MW in its test.",
        **_as_tested(test),
    )
    test.save()
    if test.service not in unit.qualified_services:
        registry.update_entry(
            by=test.scheduled_by, entry=unit, qualified_services=[*unit.qualified_services, test.service]
        )


def _as_tested(test: QualificationTest) -> dict[str, Any]:
    is_load = Kind(test.resource.kind).is_load
    return {"qse": test.qse, "service": test.service, "resource": test.resource, "mw": test.mw, "is_load_only": is_load}


def follow_score(event: Event, now: datetime) -> None:
    """Grants, ends or restores whatever rests on an event whose result has changed."""
    if event.kind != EventKind.TEST:
        renewals = Qualification.objects.filter(
            qse=event.qse, service__in=(Service.RRS, Service.NON_SPIN), granted_at__gte=event.started_at
        )
        for renewal in renewals.order_by("pk"):
            _review(renewal, now)
    elif event.result == Result.PASSED:
        certify(event, now)
    elif event.result == Result.FAILED:
        for certificate in Qualification.objects.filter(test__event=event, basis=Basis.TEST):
            _fall(certificate, f"Its test, event {event.pk}, was rescored as failed.", now)


def _review(renewal: Qualification, now: datetime) -> None:
    passes = performance.recent_passes(renewal.qse_id, renewal.service, renewal.start_date, before=renewal.granted_at)
    hold_to_results(renewal, passes, now)


def hold_to_results(renewal: Qualification, passes: list[bool], now: datetime) -> None:
    """`passes` are the results that it rests on, as they now stand."""
    renewal.refresh_from_db()
    if renewal.renews and renewal.renews.has_fallen:
        _fall(renewal, "The qualification that it renews has fallen.", now)
    elif len(passes) - sum(passes) > rules.RESULTS_LOOKED_AT - rules.PASSES_NEEDED:
        _fall(renewal, "After a rescoring, fewer than five of the six results that it rests on passed.", now)
    else:
        _restore(renewal, "After a rescoring, what it rests on stands again.", now)


def _fall(held: Qualification, reason: str, now: datetime) -> None:
    if Qualification.objects.filter(pk=held.pk, revoked_date=None).update(
        revoked_date=operating_day(now), has_fallen=True
    ):
        audit.record(by=audit.WORKER, action="qualification.fell", subject=f"{held.pk}: {held}", reason=reason)
        for renewal in held.renewals.all():
            _review(renewal, now)


def _restore(held: Qualification, reason: str, now: datetime) -> None:
    """One that a supervisor revoked stays revoked."""
    if Qualification.objects.filter(pk=held.pk, has_fallen=True).update(revoked_date=None, has_fallen=False):
        audit.record(by=audit.WORKER, action="qualification.restored", subject=f"{held.pk}: {held}", reason=reason)
        for renewal in held.renewals.all():
            _review(renewal, now)


@transaction.atomic
def requalify(*, by: User, now: datetime, qualification: Qualification) -> Qualification:
    locks.hold(LOCK)
    if objection := performance.requalification_objection(qualification, operating_day(now)):
        raise Conflict(objection)
    same = {
        "qse_id": qualification.qse_id,
        "service": qualification.service,
        "is_load_only": qualification.is_load_only,
        "resource_id": qualification.resource_id,
        "mw": qualification.mw,
        "renews": qualification,
        "granted_at": now,
    }
    return _grant(
        by, operating_day(now), basis=Basis.REQUALIFICATION, remarks="Five of its last six results passed.", **same
    )


@transaction.atomic
def grant_provisionally(*, by: User, now: datetime, test: QualificationTest, days: int, terms: str) -> Qualification:
    locks.hold(LOCK)
    test.refresh_from_db()
    if not 1 <= days <= rules.LONGEST_PROVISIONAL.days:
        raise InvalidInput(
            "days", f"A provisional qualification lasts from 1 to {rules.LONGEST_PROVISIONAL.days} days."
        )
    if not test.may_be_provisional:
        raise Conflict("A provisional qualification follows a failed test, once.")
    today = operating_day(now)
    granted = _grant(
        by, today, expiry_date=today + timedelta(days), basis=Basis.PROVISIONAL, remarks=terms, **_as_tested(test)
    )
    test.certificate = granted
    test.save()
    return granted


@transaction.atomic
def revoke(*, by: User, now: datetime, qualification: Qualification, reason: str) -> None:
    locks.hold(LOCK)
    same = Qualification.objects.filter(pk=qualification.pk)
    was_in_force = same.filter(revoked_date=None).update(revoked_date=operating_day(now))
    had_fallen = same.filter(has_fallen=True).update(has_fallen=False)  # so that no rescoring brings it back
    if had_fallen:
        qualification.renewals.update(has_fallen=False)
    if was_in_force or had_fallen:
        audit.record(
            by=by, action="qualification.revoked", subject=f"{qualification.pk}: {qualification}", reason=reason
        )


@transaction.atomic
def record_existing(
    *,
    by: User | None,
    qse: str,
    service: str,
    start_date: date,
    expiry_date: date | None = None,
    is_load_only: bool = False,
) -> Qualification:
    """One that was granted elsewhere. Recording the same one again changes nothing."""
    fields: dict[str, Any] = {
        "qse_id": qse,
        "service": service,
        "basis": Basis.IMPORTED,
        "expiry_date": _checked_expiry(qse, start_date, expiry_date),
        "is_load_only": bool(is_load_only),
    }
    locks.hold(LOCK)
    recorded = Qualification.objects.filter(start_date=start_date, revoked_date=None, **fields).first()
    recorded = recorded or _grant(by, start_date, **fields)
    subject, day = f"{service} {qse}", start_date.toordinal()
    layers.vouch(IMPORTED, _read_imported(subject, day, day), subject=subject)
    return recorded


def _checked_expiry(qse: str, start_date: date, expiry_date: date | None) -> date:
    if not QSE.objects.filter(code=qse).exists():
        raise InvalidInput("qse", f"There is no QSE {qse}.")
    latest = rules.years_after(start_date, rules.YEARS)
    if expiry_date and not start_date < expiry_date <= latest:
        raise InvalidInput("expiry_date", f"A qualification expires after it starts, and within {rules.YEARS} years.")
    return expiry_date or latest


def store_table(table: "Table", loading: Loading) -> Stored:
    """A row replaces what was recorded for the same QSE, service and first day."""
    stored = Traced(["COPs and offers of these QSEs and services are now held to these dates."])
    by_subject: dict[str, dict[int, Any]] = {}
    for line, row in zip(table.lines, table.rows.iter_rows(named=True), strict=True):
        try:
            expiry_date = _checked_expiry(row["qse"], row["start_date"], row["expiry_date"])
        except InvalidInput as error:
            raise ImportRefused(
                [f"{table.name}: line {line}, column {table.headings.get(error.field)!r}: {error.message}"]
            ) from error
        by_day = by_subject.setdefault(f"{row['service']} {row['qse']}", {})
        by_day[row["start_date"].toordinal()] = [[expiry_date.toordinal(), bool(row["is_load_only"])]]
    for subject, values in by_subject.items():
        layers.store(IMPORTED, values, stored, by=loading.by, subject=subject)
    return stored


def _ever_imported(subject: str) -> QuerySet[Qualification]:
    """Those that are set aside too, but none that is revoked."""
    service, qse = subject.split(" ", 1)
    return QuerySet(Qualification).filter(qse=qse, service=service, basis=Basis.IMPORTED, revoked_date=None)


def _terms(held: Qualification) -> list[Any]:
    return [held.expiry_date.toordinal(), held.is_load_only]


def _read_imported(subject: str, first: int, last: int) -> Values:
    """By first day, the terms of each. Staff may have recorded more than one."""
    by_day: dict[int, list[Any]] = {}
    days = date.fromordinal(first), date.fromordinal(last)
    for held in sorted(_ever_imported(subject).filter(is_set_aside=False, start_date__range=days), key=_terms):
        by_day.setdefault(held.start_date.toordinal(), []).append(_terms(held))
    return by_day


def _write_imported(subject: str, values: Values, by: User | None) -> None:
    service, qse = subject.split(" ", 1)
    for day, wanted in values.items():
        start_date, missing = date.fromordinal(day), list(wanted or [])
        for held in _ever_imported(subject).filter(start_date=start_date).order_by("is_set_aside", "pk"):
            is_wanted = _terms(held) in missing
            if is_wanted:
                missing.remove(_terms(held))
            if held.is_set_aside == is_wanted:
                held.is_set_aside = not is_wanted
                held.save()
                action = "qualification.restored" if is_wanted else "qualification.set_aside"
                audit.record(by=by, action=action, subject=f"{held.pk}: {held}", until=held.expiry_date)
        for expiry_day, is_load_only in missing:
            terms = {"expiry_date": date.fromordinal(expiry_day), "is_load_only": is_load_only}
            _grant(by, start_date, qse_id=qse, service=service, basis=Basis.IMPORTED, **terms)


IMPORTED = Shelf("qualifications", "Qualifications", LOCK, _read_imported, _write_imported)
