"""ERCOT's own figures as we hold them, and ours as ERCOT's dashboards list them."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from django.db.models import F, Min

from capacity_monitor.alarms import AlarmKind, Condition, Watching
from capacity_monitor.dashboards.keys import DAILY_PRC
from capacity_monitor.models import Priority, PublishedCondition, PublishedPrc, Snapshot, Source
from capacity_monitor.queries import snapshots
from capacity_monitor.rules import levels
from ercot_ops.core import progress
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.rules.market_time import day_bounds, operating_day
from ercot_ops.core.rules.quantities import show_number
from ercot_ops.core.rules.rulebooks import ERCOTS_CALENDAR

JOB = "following"
SERIES_STEP_SECONDS = 10

# fmt: off
PRC_LOW = AlarmKind("ercot_prc_low", Priority.HIGH,
    "ERCOT's reserves are short. Expect deployments, and check that your Resources are ready.", "ercot")
CONDITION = AlarmKind("ercot_condition", Priority.HIGH,
    "Read ERCOT's notice, and follow your own procedure for this condition.", "ercot")
STALE = AlarmKind("ercot_stale", Priority.MEDIUM,
    "The page says what went wrong. Check the network and ERCOT_OPS_ERCOT_URL.", "ercot", 30)
# fmt: on


def status(now: datetime) -> dict[str, Any]:
    """The newest PRC from either document, the published condition, and how the polling stands."""
    point = PublishedPrc.objects.order_by("-second").first()
    parameters, last = parameters_at(now, ERCOTS_CALENDAR.at(now)), progress.of(JOB)
    is_current = point and now.timestamp() - point.second <= parameters["published_stale_seconds"]
    return {
        "is_following": snapshots.is_following(now),
        "quality": "good" if is_current else "stale" if point else "no_data",
        "measured_at": point and datetime.fromtimestamp(point.second, UTC),
        "prc_mw": point and point.prc_mw,
        "level": levels.recommended_level(point.prc_mw, parameters) if point and is_current else None,
        "condition": _latest_condition(),
        "polled_at": last and last.ran_at,
        "problems": [state["problem"] for state in (last.memory if last else {}).values() if state["problem"]],
    }


def prc_at(instant: datetime) -> float | None:
    """Unknown once it is stale."""
    second, parameters = instant.timestamp(), parameters_at(instant, ERCOTS_CALENDAR.at(instant))
    current = PublishedPrc.objects.filter(second__range=(second - parameters["published_stale_seconds"], second))
    return current.order_by("-second").values_list("prc_mw", flat=True).first()


def declared_level(now: datetime) -> str | None:
    """The level that ERCOT has declared. Unknown while its figures are stale, or if it names none of ours."""
    condition, polling = PublishedCondition.objects.order_by("-at").first(), progress.of(JOB)
    is_failing = polling and snapshots.is_following(now) and polling.memory.get(DAILY_PRC, {}).get("problem")
    if condition is None or is_failing or prc_at(now) is None:
        return None
    level = f"eea{condition.eea_level}" if condition.eea_level else condition.state.lower()
    return level if level in levels.LEVELS else None


def _latest_condition() -> PublishedCondition | None:
    """As it was first seen, however many files have repeated it since."""
    latest = PublishedCondition.objects.order_by("-at").first()
    if latest is None:
        return None
    same = {name: getattr(latest, name) for name in ("state", "title", "note", "eea_level")}
    other = PublishedCondition.objects.exclude(**same).order_by("-at").first()
    since = PublishedCondition.objects.filter(at__gt=other.at) if other else PublishedCondition.objects.all()
    return since.order_by("at").first()


def published_conditions(watching: Watching) -> Iterator[Condition]:
    """Stale figures neither raise nor clear an alarm."""
    if not snapshots.is_following(watching.now):
        return
    found, parameters = status(watching.now), parameters_at(watching.now, ERCOTS_CALENDAR.at(watching.now))
    if found["quality"] != "good":
        yield STALE("ERCOT's figures are stale." if found["prc_mw"] else "Nothing has come from ERCOT.")
    for level, mw in reversed(levels.level_thresholds(parameters).items()):  # the gravest alone
        holds = watching.holds(PRC_LOW, level)
        if found["prc_mw"] < mw + parameters["alarm_deadband_mw"] * holds if found["quality"] == "good" else holds:
            yield PRC_LOW(f"ERCOT's PRC is under {show_number(mw)} MW, the level of {levels.LABELS[level]}.", level)
            break
    if (condition := found["condition"]) and condition.state.lower() != "normal":
        yield CONDITION(f"ERCOT publishes: {condition}.", condition.state)


def own_series(latest: Snapshot) -> list[tuple[datetime, float]]:
    """Our PRC through the Operating Day, the lowest in each ten seconds."""
    start = day_bounds(operating_day(latest.computed_at))[0]
    minute = latest.computed_at.replace(second=0, microsecond=0)
    settled = snapshots.between(start, minute).values_list("sequence", "prc_mw").first()
    return [*_settled_series(start, minute, settled), *_series(minute, day_bounds(operating_day(minute))[1])]


@lru_cache(maxsize=1)  # anyone may ask, so the long part is read once a minute
def _settled_series(start: datetime, end: datetime, last: object) -> list[tuple[datetime, float]]:
    return _series(start, end)


def _series(start: datetime, end: datetime) -> list[tuple[datetime, float]]:
    good = snapshots.between(start, end).filter(source=Source.LIVE, good_until__gte=F("computed_at")).order_by()
    steps = good.values_list(F("computed_second") / SERIES_STEP_SECONDS).annotate(Min("computed_second"), Min("prc_mw"))
    return [(datetime.fromtimestamp(second, UTC), mw) for _, second, mw in sorted(steps)]
