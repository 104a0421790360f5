"""Sets the awards of Replacement Reserve and OOMC beside their telemetry and bids."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import groupby

from capacity_monitor.queries import samples
from deployments.models import Action, Instruction
from deployments.queries import ledger as ledgers
from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import HOUR, start_of_hour
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.quantities import known
from ercot_ops.market import datasets
from ercot_ops.market.models.zonal import CapacityAward
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Row
from ercot_ops.market.rules.zonal import bid_mw
from settlements.queries.evidence import Recorded
from settlements.rules import replacement
from settlements.rules.charges import in_dollars
from settlements.rules.replacement import Award, Presence, ReplacementHour
from settlements.rules.window import Window

LOOKS_BACK = 5 * 3600  # for the baseline of a load whose instruction began hours before


def availability(user: User, day: date, now: datetime) -> list[Row]:
    return [
        {
            "interval_start": hour.interval_start,
            "qse": award.qse,
            "resource": award.resource,
            "product": award.product,
            "mw": award.mw,
            "bid_mw": known(award.bid_mw),
            "provided_mw": known(award.provided_mw),
            "response_mw": known(award.response_mw),
            "compensation": in_dollars(award.earned_cents),
            "withheld": in_dollars(award.withheld_cents),
            "result": award.result.value,
        }
        for hour in awarded_hours(day, now, user.qse.code if user.qse else "")
        for award in hour.awards
    ]


def awarded_hours(day: date, now: datetime, only_qse: str = "") -> list[ReplacementHour]:
    """Those that are over."""
    start, end = hourly.days_from(day)
    return awarded_within((start, min(end, start_of_hour(now))), only_qse)


def awarded_within(period: hourly.Period, only_qse: str = "") -> list[ReplacementHour]:
    stored = hourly.current(datasets.CAPACITY_AWARDS, period)
    if only_qse:
        stored = stored.filter(qse=only_qse)
    awards = list(stored.select_related("resource").order_by("interval_start", "resource_id", "product"))
    if not awards:
        return []
    bids = hourly.current_by_key(datasets.BALANCING_BIDS, period, {award.qse_id for award in awards})
    hours = []
    for hour, of_hour in groupby(awards, lambda award: award.interval_start):
        judged = _judged(hour, list(of_hour), bids)
        hours.append(ReplacementHour(hour, sorted(judged, key=lambda award: (award.resource, award.product))))
    return hours


def _judged(hour: datetime, awards: Sequence[CapacityAward], bids: dict[tuple, Row]) -> Iterator[Award]:
    presences, by_bidder = _presences(hour, awards), defaultdict(list)
    for award in awards:
        by_bidder[award.qse_id, award.zone].append(award)
    for (qse, zone), own in by_bidder.items():
        seen = [presences[award.pk] for award in own]
        served = replacement.serve([award.mw for award in own], seen, bid_mw(bids.get((hour, qse, zone, "up"))))
        for award, presence, amounts in zip(own, seen, served, strict=True):
            yield Award(
                qse=qse,
                resource=award.resource.name,
                product=award.product,
                mw=award.mw,
                capacity_price=award.capacity_price,
                response_mw=presence.response_mw,
                is_measured=None not in presence.levels_mw,
                **amounts._asdict(),
            )


def _presences(hour: datetime, awards: Sequence[CapacityAward]) -> dict[int, Presence]:
    """By the award's id."""
    instructed = _instructed_at([award.resource.pk for award in awards if Kind(award.resource.kind).is_load], hour)
    window = Window(-LOOKS_BACK if instructed else 0, 3600, parameters_at(hour))
    of_awards = samples.of_resources([award.resource.pk for award in awards])
    fleet = samples.between(hour + timedelta(seconds=window.first - 300), hour + HOUR, of_awards)
    presences = {}
    for award in awards:
        unit = Recorded(fleet.where(fleet.ids == award.resource.pk), window, hour)
        kind = Kind(award.resource.kind)
        presences[award.pk] = replacement.presence(window, unit, kind, instructed.get(award.resource.pk))
    return presences


def _instructed_at(load_ids: Sequence[int], hour: datetime) -> dict[int, int]:
    """By load, the second, from the hour's start, of the first instruction that affected it in the hour."""
    if not load_ids:
        return {}
    earliest = hour + HOUR - timedelta(seconds=LOOKS_BACK)
    begun = [(span.start, span.holder.resource_id) for span in ledgers.since(hour).spans if span.lasts_beyond(hour)]
    out_of_merit = Instruction.objects.filter(action=Action.OUT_OF_MERIT, begins_at__range=(earliest, hour + HOUR))
    for at, pk, minutes in out_of_merit.values_list("begins_at", "resource", "duration_minutes"):
        if at + timedelta(minutes=minutes or 60) > hour:
            begun.append((at, pk))
    seconds: dict[int, int] = {}
    for at, load_id in sorted(begun, key=lambda each: each[0]):
        if load_id is not None and load_id in load_ids and at < hour + HOUR:
            seconds.setdefault(load_id, round((at - hour).total_seconds()))
    return seconds
