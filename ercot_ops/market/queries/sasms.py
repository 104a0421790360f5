from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet

from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR, central_label, day_and_hour, operating_day
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import NODAL_2014
from ercot_ops.market.attention import Item
from ercot_ops.market.models import AddedObligation, Sasm, SasmNeed, SasmOutcome, SasmStage
from ercot_ops.market.models.sasm import STAGE_ENDS
from ercot_ops.market.queries import hourly, positions
from ercot_ops.market.queries.attention import hours_in_words
from ercot_ops.market.rules.cop import adjustment_period_start
from ercot_ops.market.rules.facts import NOISE_MW, Row

RESULTS = ("awarded_mw", "shortfall_mw", "mcpc")


def sasms() -> QuerySet[Sasm]:
    return Sasm.objects.select_related("opened_by").prefetch_related("needs").order_by("-pk")


def in_words(sasm: Sasm) -> str:
    needs = sasm.needs.all()
    most: defaultdict[str, float] = defaultdict(float)
    days = defaultdict(list)
    for need in needs:
        most[need.get_service_display()] = max(most[need.get_service_display()], need.mw)
        days[operating_day(need.interval_start)].append(need.interval_start)
    amounts = " and ".join(f"{show_mw(mw)} MW of {service}" for service, mw in most.items())
    varies = len({(need.service, need.mw) for need in needs}) > len(most)
    return f"{'up to ' * varies}{amounts} for {'; '.join(map(hours_in_words, days.values()))}"


def needs_for(user: User, sasm: Sasm) -> list[Row]:
    """A QSE sees results once they are posted, and never the curve, which is made of others' offers."""
    sees_results = sasm.is_posted or not user.qse_id
    return [
        {
            **{name: getattr(need, name) for name in ("id", "interval_start", "service", "mw", "procure_mw")},
            **{name: getattr(need, name) if sees_results else None for name in RESULTS},
            "curve": None if user.qse_id else need.curve,
        }
        for need in sasm.needs.all()
    ]


def obligations_for(user: User, sasm: Sasm) -> QuerySet[AddedObligation]:
    added = (
        AddedObligation.objects.filter(need__sasm=sasm)
        .select_related("need")
        .order_by("need__interval_start", "need", "pk")
    )
    return added.filter(qse=user.qse) if user.qse else added


def _outcomes_for(user: User, sasm: Sasm) -> QuerySet[SasmOutcome]:
    outcomes = sasm.outcomes.order_by("qse")
    return (outcomes.filter(qse=user.qse) if sasm.is_posted else outcomes.none()) if user.qse else outcomes


def offers_for(user: User, sasm: Sasm) -> list[Row]:
    """Those that cleared come first."""
    rows = [
        {**offer, "qse": qse, "interval_start": datetime.fromisoformat(offer["interval_start"])}
        for qse, offers in _outcomes_for(user, sasm).values_list("qse", "offers")
        for offer in offers
    ]
    return sorted(rows, key=lambda row: (not row["awards"], row["interval_start"]))


def cop_gaps_for(user: User, sasm: Sasm) -> list[Row]:
    return [
        {**gap, "qse": qse, "interval_start": datetime.fromisoformat(gap["interval_start"])}
        for qse, gaps in _outcomes_for(user, sasm).values_list("qse", "cop_gaps")
        for gap in gaps
    ]


def shortfalls(now: datetime) -> list[Row]:
    """Capacity that is missing, in hours far enough ahead, and that no SASM under way is buying."""
    start = now + timedelta(minutes=parameters_at(now, NODAL_2014)["sasm_lead_minutes"])
    period = start, hourly.days_from(operating_day(now), 2)[1]
    coming: defaultdict[tuple[datetime, str], float] = defaultdict(float)
    under_way = SasmNeed.objects.filter(sasm__stage__in=[SasmStage.OPEN, SasmStage.ARRANGED, SasmStage.CLEARED])
    for hour, service, mw in under_way.values_list("interval_start", "service", "mw"):
        coming[hour, service] += mw
    runs: list[Row] = []
    for row in sorted(positions.sufficiency(period), key=lambda row: row["service"]):
        hour, service = row["interval_start"], row["service"]
        lacking = row["unreplaced_mw"] if row["unprocured_mw"] is None else row["unprocured_mw"]
        if (mw := round(lacking - coming[hour, service], 1)) < NOISE_MW:
            continue
        last = runs[-1] if runs else {}
        if (last.get("service"), last.get("mw"), last.get("end")) == (service, mw, hour) and operating_day(
            last["start"]
        ) == operating_day(hour):
            last["end"] = hour + HOUR
        else:
            opens_at = adjustment_period_start(hour)
            runs.append({"service": service, "mw": mw, "start": hour, "end": hour + HOUR, "opens_at": opens_at})
    return runs


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    for sasm in sasms().filter(stage__in=list(STAGE_ENDS)):
        url, buys = sasm.get_absolute_url(), f"{sasm} buys {in_words(sasm)}."
        if sasm.stage == SasmStage.OPEN and obligations_for(user, sasm).exists():
            until = central_label(sasm.arranging_ends_at)
            yield Item(
                "sasm_open", "warn", f"{buys} You may self-arrange your added obligation until {until}.", "See it", url
            )
        elif sasm.is_uncleared:
            yield Item(
                "sasm_open", "info", f"{buys} Offers count until {central_label(sasm.clears_at)}.", "See it", url
            )
        elif any(offer["awards"] for offer in offers_for(user, sasm)):
            message = f"{sasm} made you awards. Your COPs must show them by {central_label(sasm.cops_due_at)}."
            yield Item("sasm_awarded", "warn", message, "See them", url)


def public_notices(since: datetime) -> Iterator[dict[str, Any]]:
    for sasm in sasms().filter(Q(opened_at__gte=since) | Q(posts_at__gte=since)):
        notice = {"kind": "sasm", "mw": None, "duration_minutes": None}
        cancelled = " It was cancelled." * (sasm.stage == SasmStage.CANCELLED)
        yield {**notice, "at": sasm.opened_at, "text": f"{sasm} opened to buy {in_words(sasm)}.{cancelled}"}
        if sasm.is_posted:
            bought = [
                f"{show_mw(need.awarded_mw)} MW of {need.get_service_display()} at ${need.mcpc} "
                f"in {day_and_hour(need.interval_start)}"
                for need in sasm.needs.all()
                if need.awarded_mw
            ]
            yield {**notice, "at": sasm.posts_at, "text": f"{sasm} bought {'; '.join(bought) or 'nothing'}."}
