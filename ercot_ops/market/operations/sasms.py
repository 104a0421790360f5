"""What people do to a SASM: open it, self-arrange in it, and cancel it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db import transaction

from ercot_ops.core import audit, idempotency, locks
from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at, rulebook_at
from ercot_ops.core.rules.market_time import CENTRAL, HOUR, central_label, day_and_hour
from ercot_ops.core.rules.quantities import share_pro_rata, show_mw, to_tenth
from ercot_ops.core.rules.rulebooks import SASM
from ercot_ops.market import datasets
from ercot_ops.market.models import AddedObligation, Sasm, SasmCause, SasmNeed, SasmStage
from ercot_ops.market.operations.submissions import LOCK
from ercot_ops.market.queries import hourly, positions, sasms
from ercot_ops.market.rules.cop import adjustment_period_start, is_in_operating_period
from ercot_ops.market.rules.facts import Row

FARTHEST = timedelta(days=8)
_STEPS = {"arranging_ends_at": "arrange", "clears_at": "clear", "posts_at": "post", "cops_due_at": "cop"}


@transaction.atomic
def open_sasm(*, by: User, now: datetime, cause: str, reason: str, needs: Sequence[Row], key: str = "") -> Sasm:
    """Each need has an `interval_start`, a `service` and `mw`."""

    def create() -> Sasm:
        for instant in (now, *(need["interval_start"] for need in needs)):
            rulebook_at(instant).require(SASM)
        parameters = parameters_at(now)
        _check(needs, now, lead=timedelta(minutes=parameters["sasm_lead_minutes"]))
        times = {field: now + timedelta(minutes=parameters[f"sasm_{step}_minutes"]) for field, step in _STEPS.items()}
        sasm = Sasm.objects.create(
            market=_free_name(now), cause=cause, reason=reason, opened_by=by, opened_at=now, **times
        )
        stored = SasmNeed.objects.bulk_create(
            SasmNeed(sasm=sasm, **{**need, "mw": float(to_tenth(need["mw"]))}) for need in needs
        )
        if cause == SasmCause.INCREASED_NEED:  # replacing capacity adds nothing to what the grid must hold
            _add_obligations(stored)
        audit.record(by=by, action="sasm.opened", subject=sasm, buys=sasms.in_words(sasm), reason=reason)
        return sasm

    locks.hold(LOCK)
    return idempotency.once(Sasm, create, by=by, key=key, request={"sasm": [cause, reason, needs]})


def _check(needs: Sequence[Row], now: datetime, lead: timedelta) -> None:
    if len({(need["interval_start"], need["service"]) for need in needs}) < len(needs):
        raise InvalidInput("needs", "Give each hour and service once.")
    for hour in (need["interval_start"] for need in needs):
        if hour.timestamp() % 3600 or hour > now + FARTHEST:
            raise InvalidInput(
                "needs", f"{central_label(hour)} is not the start of an hour in the next {FARTHEST.days} days."
            )
        if hour - now < lead:
            raise Conflict(
                f"{day_and_hour(hour)} starts in under {lead / HOUR:g} hours, too soon for a SASM.", field="needs"
            )
        _require_adjustment_period(hour, now)
    wanted = {(need["interval_start"], need["service"], need["mw"]) for need in needs}
    for other in sasms.sasms().filter(stage=SasmStage.OPEN):
        if wanted == {(need.interval_start, need.service, need.mw) for need in other.needs.all()}:
            raise Conflict(f"{other} is already buying exactly this.", field="needs")


def _require_adjustment_period(hour: datetime, now: datetime) -> None:
    """Paragraph (1). Its end matters only where an admin has shortened the lead."""
    start = adjustment_period_start(hour)
    if now < start:
        raise Conflict(
            f"A SASM for {day_and_hour(hour)} cannot open before its Adjustment Period, "
            f"which starts at {central_label(start)} (6.4.8.2(1)).",
            field="needs",
        )
    if is_in_operating_period(hour, now):
        raise Conflict(f"The Adjustment Period of {day_and_hour(hour)} is over (6.4.8.2(1)).", field="needs")


def _free_name(now: datetime) -> str:
    """As ERCOT names a SASM in its files: for the time that it opened."""
    while Sasm.objects.filter(market=(name := f"sasm-{now.astimezone(CENTRAL):%Y%m%d%H%M%S}")).exists():
        now += timedelta(seconds=1)
    return name


def _add_obligations(needs: Sequence[SasmNeed]) -> None:
    """In the percentages of the day-ahead obligations, paragraph (4), or else of the load ratio shares."""
    hours = [need.interval_start for need in needs]
    period = min(hours), max(hours) + HOUR
    weights: defaultdict[tuple[datetime, str], dict[str, Decimal]] = defaultdict(dict)
    for qse, hour, share in (
        hourly.current(datasets.SHARES, period).filter(share__gt=0).values_list("qse", "interval_start", "share")
    ):
        weights[hour, ""][qse] = Decimal(str(share))
    for position in positions.positions(period).in_order():
        if position.obligation_mw:
            weights[position.interval_start, position.service][position.qse] = Decimal(str(position.obligation_mw))
    for need in needs:
        among = weights[need.interval_start, need.service] or weights[need.interval_start, ""]
        shares = share_pro_rata(to_tenth(need.mw), among) if among else {}
        AddedObligation.objects.bulk_create(
            AddedObligation(need=need, qse_id=qse, mw=float(mw)) for qse, mw in shares.items() if mw
        )


@transaction.atomic
def self_arrange(*, by: User, now: datetime, sasm: Sasm, amounts: Mapping[tuple[datetime, str], float]) -> None:
    """By hour and service. Each amount replaces the last."""
    locks.hold(LOCK)
    sasm.refresh_from_db()
    if sasm.stage != SasmStage.OPEN or now >= sasm.arranging_ends_at:
        ended = (
            "was cancelled"
            if sasm.stage == SasmStage.CANCELLED
            else f"took self-arrangements until {central_label(sasm.arranging_ends_at)}"
        )
        raise Conflict(f"{sasm} {ended}.")
    own = {(added.need.interval_start, added.need.service): added for added in sasms.obligations_for(by, sasm)}
    for (hour, service), mw in amounts.items():
        added = own.get((hour, service))
        if to_tenth(mw) > to_tenth(added.mw if added else 0):
            raise InvalidInput(
                "mw", f"Your added obligation in {day_and_hour(hour)} is only {show_mw(added.mw if added else 0)} MW."
            )
        if added:
            added.self_arranged_mw = float(to_tenth(mw))
            added.save()
    given = {f"{service} {day_and_hour(hour)}": mw for (hour, service), mw in amounts.items()}
    audit.record(by=by, action="sasm.self_arranged", subject=sasm, amounts=given)


@transaction.atomic
def cancel_sasm(*, by: User, now: datetime, sasm: Sasm, reason: str) -> None:
    """Its added obligations, and what was self-arranged against them, lapse."""
    locks.hold(LOCK)
    sasm.refresh_from_db()
    if sasm.stage == SasmStage.CANCELLED:
        return
    if not sasm.is_uncleared:
        raise Conflict(f"{sasm} has cleared, and cannot be cancelled.")
    sasm.stage, sasm.cancellation_reason = SasmStage.CANCELLED, reason
    sasm.save()
    audit.record(by=by, action="sasm.cancelled", subject=sasm, reason=reason, at=now)
