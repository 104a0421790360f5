from datetime import date, datetime, timedelta
from typing import Any, Literal

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from capacity_monitor.models import Snapshot, Source
from capacity_monitor.queries.states import packed_aside, packed_state, state_of, suspect_rows
from capacity_monitor.rules import frames
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.fleet import Fleet
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.standing import standing
from ercot_ops.core.queries.parameters import parameters_at, rulebook_at
from ercot_ops.core.rules.market_time import iso_utc, operating_day
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.rulebooks import RULEBOOKS, Rulebook

Quality = Literal["good", "stale", "no_data"]


STANDS_FOR = timedelta(days=1)  # after this, an old snapshot says nothing of the instant asked for

_NO_TOTALS: dict[str, Any] = {
    "headroom_mw": None,
    "system": {
        **dict.fromkeys(["measured_at", "load_mw", "load_ramp_5min_mw", "frequency_hz"]),
        "load_ramp_is_estimated": False,
        "low_minutes_hz": [],
    },
    "resource_count": 0,
    "suspect_count": 0,
    "stale": {"resource_count": 0, "hsl_mw": None, "prc_mw": None},
}


def stored() -> QuerySet[Snapshot]:
    return Snapshot.objects.select_related("parameters")


def latest_live() -> Snapshot | None:
    return stored().filter(source=Source.LIVE).order_by("-sequence").first()


def latest_published() -> Snapshot | None:
    return stored().filter(source=Source.ERCOT, is_superseded=False).order_by("-computed_at").first()


def on_screens() -> Snapshot | None:
    """Someone who has no telemetry, and follows ERCOT, watches ERCOT's figures."""
    return latest_live() or (latest_published() if is_following(timezone.now()) else None)


def is_following(now: datetime) -> bool:
    return bool(settings.FOLLOW_ERCOT or parameters_at(now)["follow_ercot"])


def in_force_at(instant: datetime, *, is_ercots: bool = False) -> Snapshot | None:
    """Our own, unless we have none from the day before it and ERCOT's is newer."""
    by_then = stored().filter(computed_at__lte=instant, is_superseded=False).order_by("-computed_at", "-sequence")
    if is_ercots:
        return by_then.filter(source=Source.ERCOT).first()
    return by_then.filter(computed_at__gt=instant - STANDS_FOR).exclude(source=Source.ERCOT).first() or by_then.first()


def live_at(instant: datetime) -> Snapshot | None:
    return stored().filter(source=Source.LIVE, computed_at__lte=instant).order_by("-computed_at", "-sequence").first()


def between(start: datetime, end: datetime) -> QuerySet[Snapshot]:
    within = Snapshot.objects.filter(computed_at__gte=start, computed_at__lt=end, is_superseded=False)
    return within.defer("compact_totals", "plain_totals").order_by("-computed_at", "-sequence")


def latest_day() -> date | None:
    standing = Snapshot.objects.filter(is_superseded=False)
    newest = standing.order_by("-computed_at").values_list("computed_at", flat=True).first()
    return operating_day(newest) if newest else None


def imported_days() -> list[date]:
    imported = Snapshot.objects.filter(source=Source.IMPORT, is_superseded=False)
    return [day.date() for day in imported.datetimes("computed_at", "day", order="DESC")]


def quality(snapshot: Snapshot | None, at: datetime) -> Quality:
    if snapshot is None or snapshot.good_until is None:
        return "no_data"
    return "good" if at <= snapshot.good_until else "stale"


def rulebook_of(snapshot: Snapshot | None, at: datetime) -> Rulebook:
    return RULEBOOKS[snapshot.parameters.rulebook] if snapshot else rulebook_at(at)


def parameters_of(snapshot: Snapshot | None, at: datetime) -> Parameters:
    """A parameter that is newer than the snapshot has its default."""
    return {**rulebook_of(snapshot, at).defaults, **snapshot.parameters.values} if snapshot else parameters_at(at)


def scan_of(snapshot: Snapshot, *, is_aside: bool = False) -> Scan:
    """`is_aside` is for a look at an earlier snapshot from the live path, whose own state then stays remembered."""
    parameters, edition = parameters_of(snapshot, snapshot.computed_at), EDITIONS[snapshot.parameters.rulebook]
    if not snapshot.state_id:
        return Scan(Fleet.of(), parameters, edition)
    state = state_of(snapshot)
    fleet = frames.unpack(packed_aside(state) if is_aside else packed_state(state))
    return Scan(fleet, parameters, edition, frames.unpack(suspect_rows(state)), state.displaced or ())


def empty_scan(at: datetime) -> Scan:
    return Scan(Fleet.of(), parameters_at(at), EDITIONS[rulebook_at(at).name])


def document(snapshot: Snapshot | None, at: datetime, *, rulebook: Rulebook | None = None) -> dict[str, Any]:
    """A snapshot's figures, with the quality as it stands at `at`. An outlook says whose they are."""
    parameters = parameters_at(at, rulebook) if rulebook else parameters_of(snapshot, at)
    edition, totals = EDITIONS[(rulebook or rulebook_of(snapshot, at)).name], snapshot.totals if snapshot else {}
    times = {name: getattr(snapshot, name, None) for name in ("computed_at", "measured_at", "good_until")}
    headline = {name: getattr(snapshot, name, None) for name in ("prc_mw", "margin_mw", "spinning_reserve_mw")}
    return {
        "sequence": snapshot.sequence if snapshot else 0,
        **{name: instant and iso_utc(instant) for name, instant in times.items()},
        "quality": quality(snapshot, at),
        "source": snapshot.source if snapshot else Source.LIVE.value,
        "rulebook": edition.rulebook.name,
        **headline,
        "prc_terms": dict.fromkeys(term.key for term in edition.prc_terms),
        **_NO_TOTALS,
        **totals,
        "tiles": dict.fromkeys(edition.tile_keys) | totals.get("tiles", {}),
        "thresholds": {t.parameter: parameters[t.parameter] for listed in edition.thresholds.values() for t in listed},
        "lines": edition.lines(parameters),
        "standing": {
            name: standing(headline[f"{name}_mw"], edition.thresholds[f"{name}_mw"], parameters)
            for name in ("prc", "margin")
        },
    }
