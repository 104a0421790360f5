"""Polls ERCOT's two dashboards. A reply that is no good stores nothing, so it shows as a gap and then as stale."""

from datetime import datetime, timedelta

import httpx
from django.conf import settings

from capacity_monitor.dashboards import fetching, keys, reading
from capacity_monitor.operations import published
from capacity_monitor.queries.published import JOB
from capacity_monitor.queries.snapshots import is_following
from ercot_ops.core import outbound, progress
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.core.tables.layout import Layout, UnreadableFile

TIMEOUT_SECONDS = 10
LONGEST_WAIT_SECONDS = 15 * 60
DOCUMENTS = {keys.MONITOR: reading.MONITOR, keys.DAILY_PRC: reading.DAILY_PRC}


def poll(*, now: datetime) -> bool:
    """Whether it was time to. Each failure in a row doubles the wait before that document is asked for again."""
    if not is_following(now):
        return False
    parameters, last = parameters_at(now), progress.of(JOB)
    states = dict(last.memory) if last else {}
    due = [name for name in DOCUMENTS if states.get(name, {}).get("next", 0) <= now.timestamp()]
    latest = now + timedelta(seconds=parameters["future_tolerance_seconds"])
    for name in due:
        problem, asked_to_wait = None, 0.0
        try:
            _take(name, DOCUMENTS[name], latest=latest)
        except UnreadableFile as error:
            problem = str(error)
        except httpx.HTTPStatusError as error:
            problem = f"{name}: the server answered {error.response.status_code}"
            asked_to_wait = outbound.retry_after_seconds(error.response, now)
        except httpx.DecodingError as error:
            problem = f"{name}: the reply cannot be unpacked ({error})"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            problem = f"{name}: no answer ({type(error).__name__})"
        failures = states.get(name, {}).get("failures", 0) + 1 if problem else 0
        every = parameters["follow_every_seconds"]
        wait = max(min(every * 2 ** min(failures, 10), LONGEST_WAIT_SECONDS), every, asked_to_wait)
        states[name] = {"problem": problem, "failures": failures, "next": now.timestamp() + wait}
        progress.save(JOB, now, **states)
    return bool(due)


def _take(name: str, layout: Layout, *, latest: datetime) -> None:
    content = fetching.fetch(f"{settings.ERCOT_URL.rstrip('/')}/{name}", seconds=TIMEOUT_SECONDS)
    found, rows = reading.read_document(name, content)
    if found is not layout:
        raise UnreadableFile(f"{name}: it holds another document")
    if rows[-1]["measured_at"] > latest:
        raise UnreadableFile(f"{name}: it is dated in the future")
    published.store(layout, rows)
