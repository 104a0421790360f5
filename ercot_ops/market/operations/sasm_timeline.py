"""The steps that a SASM takes by itself. Its stage is in the database, so a restart only makes a step late."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import product

from django.db import transaction
from django.db.models import Sum

from ercot_ops.core import audit, locks
from ercot_ops.core.rules.market_time import HOUR, iso_utc
from ercot_ops.market import datasets
from ercot_ops.market.models import AddedObligation, Sasm, SasmNeed, SasmOutcome, SasmStage
from ercot_ops.market.models.sasm import STAGE_ENDS
from ercot_ops.market.operations.batches import Entry
from ercot_ops.market.operations.submissions import LOCK, submit
from ercot_ops.market.queries import positions
from ercot_ops.market.queries.sasm_offers import Book, book_of
from ercot_ops.market.rules import sasm as rules
from ercot_ops.market.rules.clearing import Block, Clearing, Slot, clear
from ercot_ops.market.rules.facts import Row

Write = Callable[[], None]


def advance_all(*, now: datetime) -> None:
    for sasm in Sasm.objects.filter(stage__in=list(STAGE_ENDS)).order_by("pk"):
        while sasm.next_step_at and sasm.next_step_at <= now and _step(sasm, now):
            pass


def _step(sasm: Sasm, now: datetime) -> bool:
    """Gives whether to go on. Clearing comes before the transaction, so the solver never holds up SQLite."""
    stage = SasmStage(sasm.stage)
    others_before = _others_with_awards(sasm)
    write = _cleared(sasm, now) if stage == SasmStage.ARRANGED else None
    with transaction.atomic():
        locks.hold(LOCK)
        sasm.refresh_from_db()
        if sasm.stage != stage:  # it was cancelled meanwhile, or another worker took the step
            return False
        if write and _others_with_awards(sasm) != others_before:
            return True  # another worker may have awarded the same room, so the step is to be taken again
        if write:
            write()
        else:
            {SasmStage.OPEN: _close_arranging, SasmStage.CLEARED: _post, SasmStage.POSTED: _validate_cops}[stage](
                sasm, now
            )
        sasm.stage = SasmStage.values[SasmStage.values.index(stage) + 1]
        sasm.save()
        audit.record(by=audit.WORKER, action=f"sasm.{sasm.stage}", subject=sasm)
    return True


def _others_with_awards(sasm: Sasm) -> set[tuple[int, str]]:
    """The SASMs that have cleared in any of the same hours, each with its stage."""
    others = Sasm.objects.filter(
        needs__interval_start__in=sasm.needs.values("interval_start"),
        stage__in=[SasmStage.CLEARED, SasmStage.POSTED, SasmStage.FINISHED],
    )
    return set(others.values_list("pk", "stage"))


def _close_arranging(sasm: Sasm, now: datetime) -> None:
    arranged = dict(
        AddedObligation.objects.filter(need__sasm=sasm).values_list("need").annotate(Sum("self_arranged_mw"))
    )
    for need in sasm.needs.all():
        need.procure_mw = round(need.mw - arranged.get(need.pk, 0), 1)
        need.save()


def _cleared(sasm: Sasm, now: datetime) -> Write:
    needs = list(sasm.needs.all())
    # After a long outage, an hour that has begun can no longer be bought.
    wanted: dict[Slot, int] = {
        (need.interval_start, need.service): rules.tenths(need.procure_mw or 0) if need.interval_start > now else 0
        for need in needs
    }
    book = book_of(sasm, wanted)
    clearing = clear(book.blocks, book.limits)
    offered: defaultdict[Slot, defaultdict[int, int]] = defaultdict(lambda: defaultdict(int))
    for block in book.blocks:
        for hour, (service, price) in product(block.hours, block.prices.items()):
            offered[hour, service][price] += min(block.size, book.limits.room[hour, block.owner])
    for need in needs:
        slot = need.interval_start, need.service
        need.awarded_mw = (wanted[slot] - clearing.left.needs[slot]) / 10
        need.shortfall_mw = max(round((need.procure_mw or 0) - need.awarded_mw, 1), 0)
        need.mcpc = rules.dollars(clearing.prices[slot]) if slot in clearing.prices else None
        need.curve = [
            {"price": str(rules.dollars(price)), "mw": size / 10}
            for price, size in sorted(offered[slot].items())
            if size
        ]
    by_qse = defaultdict(list)
    for qse, offer in _results(book, clearing):
        by_qse[qse].append(offer)

    def write() -> None:
        SasmNeed.objects.bulk_update(needs, ["awarded_mw", "shortfall_mw", "mcpc", "curve"])
        SasmOutcome.objects.bulk_create(
            SasmOutcome(sasm=sasm, qse_id=qse, offers=offers) for qse, offers in by_qse.items()
        )

    return write


def _results(book: Book, clearing: Clearing) -> Iterator[tuple[str, Row]]:
    won: defaultdict[Block | None, dict[str, int]] = defaultdict(dict)
    for (block, service), amount in clearing.awards.items():
        won[block][service] = amount
    for entrant in book.entrants:
        yield (
            entrant.qse,
            {
                "resource": entrant.resource,
                "interval_start": iso_utc(entrant.hour),
                "block": entrant.offered,
                "awards": {service: amount / 10 for service, amount in won[entrant.block].items()},
                "why": rules.why(entrant.block, entrant.hour, won[entrant.block], clearing)
                if entrant.block
                else entrant.objection,
            },
        )


def _awards(sasm: Sasm) -> dict[tuple[str, datetime, str, str], float]:
    """By QSE, hour, service and Resource."""
    awards: defaultdict[tuple[str, datetime, str, str], float] = defaultdict(float)
    for qse, offers in sasm.outcomes.values_list("qse__code", "offers"):
        for offer in offers:
            for service, mw in offer["awards"].items():
                awards[qse, datetime.fromisoformat(offer["interval_start"]), service, offer["resource"]] += mw
    return awards


def _post(sasm: Sasm, now: datetime) -> None:
    awards = [
        {"qse": qse, "interval_start": hour, "service": service, "resource": name, "mw": round(mw, 1)}
        for (qse, hour, service, name), mw in _awards(sasm).items()
    ]
    prices = [dict(price) for price in sasm.needs.exclude(mcpc=None).values("interval_start", "service", "mcpc")]
    for dataset, rows in ((datasets.AWARDS, awards), (datasets.PRICES, prices)):
        entries = [Entry(0, {**row, "market": sasm.market}) for row in rows]
        submit(dataset, entries, by=None, actor=audit.WORKER, now=now, source=str(sasm), is_history=True)


def _validate_cops(sasm: Sasm, now: datetime) -> None:
    arranged = AddedObligation.objects.filter(need__sasm=sasm, self_arranged_mw__gt=0)
    taken_on = {key[:3] for key in _awards(sasm)} | {
        *arranged.values_list("qse__code", "need__interval_start", "need__service")
    }
    hours = [need.interval_start for need in sasm.needs.all()]
    held, gaps = positions.positions((min(hours), max(hours) + HOUR)), defaultdict(list)
    for qse, hour, service in sorted(taken_on):
        if (position := held[qse, hour, service]).coverage == "short":
            gaps[qse].append({"interval_start": iso_utc(hour), "service": service, "short_mw": position.size_mw})
    for qse, found in gaps.items():
        SasmOutcome.objects.update_or_create(sasm=sasm, qse_id=qse, defaults={"cop_gaps": found})
