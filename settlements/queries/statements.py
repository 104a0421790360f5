"""Statements, scoped to who is asking. A day's statement is that of its latest run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Count, Max, Q, QuerySet, Sum

from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import HOUR, operating_day, start_of_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.market import datasets
from ercot_ops.market.attention import Item
from ercot_ops.market.queries import hourly
from ercot_ops.market.rules.facts import Row
from settlements.models import Line, LineQuery, Run, RunRequest
from settlements.rules import replacement, sce
from settlements.rules.charges import in_cents, in_dollars
from settlements.rules.line_keys import FORMULAS, INPUTS
from settlements.rules.shadow import coverage
from settlements.rules.shadow.inputs import DEVIATION
from settlements.rules.shadow.results import NOT_SHADOWED, NotSettled, NotShadowed
from settlements.rules.workings import written_out

ANSWERS_SHOWN_FOR = timedelta(days=3)
_SERVICE_LABELS = {
    sce.SERVICE: "SCE performance",
    replacement.SERVICE: "Replacement Reserve",
    DEVIATION: "Set Point Deviation",
}


def service_label(service: str) -> str:
    if service in list(Service):
        return Service(service).label
    return _SERVICE_LABELS.get(service, service.replace("_", " ").capitalize())


def runs() -> QuerySet[Run]:
    return Run.objects.select_related("run_by").order_by("-day", "-version")


def run_requests() -> QuerySet[RunRequest]:
    return RunRequest.objects.select_related("requested_by").order_by("pk")


def latest_day() -> date | None:
    return runs().values_list("day", flat=True).first()


def lines_for(user: User, qse: str = "") -> QuerySet[Line]:
    lines = Line.objects.filter(qse__code=qse) if qse else Line.objects.all()
    return lines.filter(qse=user.qse) if user.qse else lines


def workings(line: Line) -> dict[str, Any]:
    """The formula in words and with its numbers, and each input by name."""
    return written_out(line.rule, line.inputs, INPUTS)


@dataclass
class Statement:
    user: User
    first_day: date
    last_day: date
    qse: str = ""  # staff may leave it out, to see the whole market
    version: int | None = None

    @cached_property
    def runs(self) -> Sequence[Run]:
        within = Run.objects.filter(
            day__range=(self.first_day, self.last_day), **({"version": self.version} if self.version else {})
        )
        return list(
            Run.objects.filter(pk__in=within.values("day").annotate(last=Max("pk")).values("last")).order_by("day")
        )

    @property
    def is_of_fleet(self) -> bool:
        return any(run.is_of_fleet for run in self.runs)

    @property
    def not_shadowed(self) -> Sequence[NotShadowed]:
        return NOT_SHADOWED if self.is_of_fleet else ()

    @property
    def lines(self) -> QuerySet[Line]:
        return (
            lines_for(self.user, self.qse)
            .filter(run__in=[run.pk for run in self.runs])
            .order_by("interval_start", "pk")
        )

    def _sums(self, *by: str) -> list[Row]:
        counted = None if "is_shadow" in by else Q(is_shadow=False)
        sums = (
            self.lines.order_by(*by)
            .values(*by)
            .annotate(cents=Sum("amount_cents", filter=counted, default=0), line_count=Count("pk"))
        )
        return [{**row, "amount": in_dollars(row["cents"])} for row in sums]

    @cached_property
    def by_determinant(self) -> list[Row]:
        services = [*Service]
        rows = [
            {**row, "title": FORMULAS[row["formula"]].title}
            for row in self._sums("service", "determinant", "formula", "is_shadow")
        ]
        if self.is_of_fleet:
            rows = _one_for_each_determinant(rows)
        return sorted(
            rows,
            key=lambda row: (
                services.index(row["service"]) if row["service"] in services else len(services),
                list(FORMULAS).index(row["formula"]),
            ),
        )

    @property
    def by_qse(self) -> list[Row]:
        return self._sums("qse")

    @cached_property
    def days(self) -> list[Row]:
        totals = {row["run"]: row["amount"] for row in self._sums("run")}
        rows = []
        for run in self.runs:
            unsettled = unsettled_for(self.user, run, self.qse)
            without_lines = None if run.is_of_fleet and unsettled else in_dollars(0)
            rows.append(
                {
                    "day": run.day,
                    "version": run.version,
                    "is_preliminary": run.is_preliminary,
                    "unsettled": unsettled,
                    "amount": totals.get(run.pk, without_lines),
                }
            )
        return rows

    @property
    def settled_days(self) -> list[Row]:
        return [row for row in self.days if row["amount"] is not None]

    @property
    def unsettled_days(self) -> list[Row]:
        """Those of a fleet whose run could settle nothing."""
        return [row for row in self.days if row["amount"] is None]

    @property
    def total(self) -> Decimal | None:
        if not self.by_determinant and not self.settled_days:
            return None
        return in_dollars(sum(row["cents"] for row in self.by_determinant if not row["is_shadow"]))


def _one_for_each_determinant(rows: list[Row]) -> list[Row]:
    """A fleet's determinant may have several formulas, such as for a deviation over and under the band."""
    found: dict[tuple[str, str, bool], Row] = {}
    for row in rows:
        first = found.setdefault((row["determinant"], row["service"], row["is_shadow"]), row)
        if first is not row:
            first["cents"] += row["cents"]
            first["amount"] += row["amount"]
            first["line_count"] += row["line_count"]
    return list(found.values())


def unsettled_for(user: User, run: Run, qse: str = "") -> list[Row]:
    """A market's problem may name another QSE's Settlement Point, so a QSE learns only which hours are missing."""
    if run.is_of_fleet:
        wanted = {code for code in (qse, user.qse and user.qse.code) if code}
        return [_gap(problem) for problem in run.problems if wanted <= {problem["qse"]}]
    return [
        {
            **problem,
            "interval_start": datetime.fromisoformat(problem["interval_start"]),
            **({"message": "an input is missing"} if user.qse_id else {}),
        }
        for problem in run.problems
    ]


def _gap(problem: Row) -> Row:
    start, end = datetime.fromisoformat(problem["interval_start"]), datetime.fromisoformat(problem["interval_end"])
    gap = NotSettled(
        problem["qse"], problem["resource"], problem["service"], problem["determinant"], problem["message"], start, end
    )
    return {**problem, "interval_start": start, "interval_end": end, "in_words": gap}


def _compare(
    ours: dict[Any, int], theirs: dict[Any, int]
) -> Iterator[tuple[Any, Decimal | None, Decimal | None, Decimal]]:
    for key in sorted({*ours, *theirs}):
        if difference := ours.get(key, 0) - theirs.get(key, 0):
            yield (
                key,
                in_dollars(ours[key]) if key in ours else None,
                in_dollars(theirs[key]) if key in theirs else None,
                in_dollars(difference),
            )


def changes(user: User, run: Run, qse: str = "") -> list[Row]:
    """Against the version before."""
    if run.version == 1:
        return []
    fields = ("interval_start", "qse", "determinant", "detail", "resource")
    after, before = (
        {
            tuple(key): cents
            for *key, cents in lines_for(user, qse)
            .filter(run__day=run.day, run__version=version)
            .values_list(*fields, "amount_cents")
        }
        for version in (run.version, run.version - 1)
    )
    return [
        {**dict(zip(fields, key, strict=True)), "amount": new, "previous_amount": old, "difference": step}
        for key, new, old, step in _compare(after, before)
    ]


def against_billed(statement: Statement) -> tuple[int, list[Row]]:
    """How many amounts were billed, and where ours are known and differ."""
    count, rows = beside_billed(statement)
    return count, [row for row in rows if not row["not_compared"]]


def beside_billed(statement: Statement) -> tuple[int, list[Row]]:
    """The same, with the amounts that cannot be compared: for each QSE and day that has both a bill and a run."""
    period = hourly.days_from(statement.first_day, (statement.last_day - statement.first_day).days + 1)
    fields, settled = ("interval_start", "qse", "determinant"), {run.day for run in statement.runs}
    rows = hourly.visible(
        datasets.BILLED, statement.user, period, with_superseded=False, qse=statement.qse
    ).values_list(*fields, "amount")
    billed = {(hour, qse, name): in_cents(amount) for hour, qse, name, amount in rows if operating_day(hour) in settled}
    compared = {(operating_day(hour), qse) for hour, qse, _ in billed}
    ours: defaultdict[Any, int] = defaultdict(int)
    line_ids = {}
    lines = statement.lines.filter(is_shadow=False, qse__in={qse for _, qse in compared}).order_by("interval_start")
    for start, qse, name, pk, cents in lines.values_list(*fields).annotate(Max("pk"), Sum("amount_cents")):
        hour = start_of_hour(start)  # amounts are billed by the hour
        if (operating_day(hour), qse) in compared:
            ours[hour, qse, name] += cents
            line_ids[hour, qse, name] = pk
    unknown = _not_compared(statement.runs, {*ours, *billed})
    found: dict[Any, tuple[Decimal | None, ...]] = {key: tuple(amounts) for key, *amounts in _compare(ours, billed)}
    found |= {key: (None, in_dollars(billed[key]) if key in billed else None, None) for key in unknown}
    return len(billed), [
        {
            **dict(zip(fields, key, strict=True)),
            **dict(zip(("amount", "billed_amount", "difference"), found[key], strict=True)),
            "line": line_ids.get(key),
            "not_compared": unknown.get(key, ""),
        }
        for key in sorted(found)
    ]


def _not_compared(runs: Iterable[Run], keys: Iterable[tuple[datetime, str, str]]) -> dict[Any, str]:
    """By hour, QSE and determinant, why a fleet's run does not have the whole of an amount."""
    of_fleet = {run.day: run for run in runs if run.is_of_fleet}
    gaps: defaultdict[tuple[date, str, str], list[NotSettled]] = defaultdict(list)
    for day, run in of_fleet.items():
        for problem in run.problems:
            gap = _gap(problem)["in_words"]
            for name in coverage.left_unknown(gap):
                gaps[day, gap.qse, name].append(gap)
    reasons = {}
    for hour, qse, name in keys:
        day = operating_day(hour)
        if day in of_fleet and name not in coverage.SHADOWED:
            reasons[hour, qse, name] = "Not shadowed"
        elif any(gap.start < hour + HOUR and hour < gap.end for gap in gaps.get((day, qse, name), ())):
            reasons[hour, qse, name] = "Not settled"
    return reasons


def queries_for(user: User) -> QuerySet[LineQuery]:
    asked = LineQuery.objects.select_related("line", "asked_by", "answer__answered_by").order_by("-pk")
    return asked.filter(line__qse=user.qse) if user.qse else asked


def attention_items(user: User, now: datetime) -> Iterator[Item]:
    for query in queries_for(user).filter(answer__answered_at__gt=now - ANSWERS_SHOWN_FOR):
        yield Item(
            "query_answered",
            "info",
            f"Your query on {query.line} is answered.",
            "Read it",
            query.line.get_absolute_url(),
        )
