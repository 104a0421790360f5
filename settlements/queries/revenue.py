"""What the fleet earned, from the latest run of each day, scoped to who is asking."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, TypeVar

from django.db.models import Max
from django.urls import reverse

from ercot_ops.core.models import User
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.seats import OWN_FLEET
from ercot_ops.market.attention import Item
from ercot_ops.market.models import Resource
from settlements.models.runs import Earning, Run
from settlements.queries.inputs import exact
from settlements.rules import revenue
from settlements.rules.charges import in_dollars

DAYS_WATCHED = 7  # for as long as ERCOT lists the real-time prices

Key = TypeVar("Key", date, str)


class Share(NamedTuple):
    """One Resource's part of one day."""

    day: date
    is_preliminary: bool
    resource: str
    mw: Decimal | None
    cents: dict[str, int | None]
    unsettled_count: int


class Stream(NamedTuple):
    name: str
    title: str
    amount: Decimal | None
    per_mw: Decimal | None


@dataclass(frozen=True)
class Earned:
    """An amount is positive when it is paid to the owner, and None when none of it is settled."""

    shares: Sequence[Share]

    @property
    def day(self) -> date:
        return self.shares[0].day

    @property
    def month(self) -> str:
        return f"{self.day:%Y-%m}"

    @property
    def resource(self) -> str:
        return self.shares[0].resource

    @property
    def is_preliminary(self) -> bool:
        return any(share.is_preliminary for share in self.shares)

    @property
    def unsettled_count(self) -> int:
        return sum(share.unsettled_count for share in self.shares)

    @cached_property
    def streams(self) -> list[Stream]:
        return [Stream(name, title, *self._of([name])) for name, title in revenue.STREAMS.items()]

    @property
    def amount(self) -> Decimal | None:
        return self._whole[0]

    @property
    def per_mw(self) -> Decimal | None:
        return self._whole[1]

    @cached_property
    def _whole(self) -> tuple[Decimal | None, Decimal | None]:
        return self._of(list(revenue.STREAMS))

    @cached_property
    def mw(self) -> Decimal | None:
        """Of one day's Resources, if each has a size. One that changed QSE has two shares, and counts once."""
        sizes = {share.resource: share.mw for share in self.shares if share.resource}.values()
        return sum(filter(None, sizes), Decimal(0)) if all(sizes) else None

    def _of(self, streams: list[str]) -> tuple[Decimal | None, Decimal | None]:
        """Dollars, and dollars per MW. Each day's are divided by that day's MW, since a fleet may grow."""
        amounts, rates = [], []
        for day in self.days:
            cents = revenue.total(share.cents.get(name, 0) for share in day.shares for name in streams)
            amounts.append(None if cents is None else in_dollars(cents))
            if cents is not None:
                rates.append(revenue.per_mw(in_dollars(cents), day.mw))
        amount = revenue.total(amounts)
        return amount, None if amount is None or None in rates else revenue.to_the_cent(revenue.total(rates))

    def _by(self, key: Callable[[Share], Key]) -> list["Earned"]:
        parts: defaultdict[Key, list[Share]] = defaultdict(list)
        for share in self.shares:
            parts[key(share)].append(share)
        return [Earned(parts[each]) for each in sorted(parts)]

    @cached_property
    def days(self) -> list["Earned"]:
        return self._by(lambda share: share.day)

    @property
    def months(self) -> list["Earned"]:
        return self._by(lambda share: share.day.replace(day=1))

    @property
    def resources(self) -> list["Earned"]:
        return self._by(lambda share: share.resource)


def earned_between(user: User, first_day: date, last_day: date, *, qse: str = "", resource: str = "") -> Earned:
    latest = Run.objects.filter(day__range=(first_day, last_day)).values("day").annotate(last=Max("pk")).values("last")
    earnings = Earning.objects.filter(run__in=latest).order_by("run__day", "resource")
    if user.qse:
        earnings = earnings.filter(qse=user.qse)
    if qse:
        earnings = earnings.filter(qse__code=qse)
    if resource:
        earnings = earnings.filter(resource=resource)
    ratings = dict(Resource.objects.values_list("name", "rating_mw"))
    shares = []
    for day, is_preliminary, name, high_limit_mw, cents, unsettled_count in earnings.values_list(
        "run__day", "run__is_preliminary", "resource", "high_limit_mw", "cents", "unsettled_count"
    ):
        mw = ratings.get(name) or high_limit_mw
        shares.append(Share(day, is_preliminary, name, exact(mw) if mw else None, cents, unsettled_count))
    return Earned(shares)


def earned_on(user: User, day: date) -> Earned | None:
    """None if the day has no run."""
    earned = earned_between(user, day, day)
    return earned if earned.shares else None


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    if not seat_in_force().has(OWN_FLEET):
        return
    yesterday = operating_day(now) - timedelta(1)
    recent = earned_between(user, yesterday - timedelta(DAYS_WATCHED - 1), yesterday).days
    incomplete = [earned.day for earned in recent if earned.unsettled_count or earned.is_preliminary]
    if incomplete:
        days = ", ".join(map(str, incomplete))
        url = reverse("statements", query={"day": incomplete[-1]})
        yield Item("not_settled", "warn", f"Not wholly settled: {days}.", "See what is missing", url)
