"""Takes the open round a step further: it lists, fetches, loads and then settles, for as long as a step may last."""

import logging
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

from django.conf import settings
from django.db import OperationalError, transaction

from ercot_ops.core import audit, locks, turns
from ercot_ops.core.queries.parameters import parameters_at
from ercot_ops.market.downloads.service import Pace, Unavailable, connected
from settlements.models import FetchRound
from settlements.operations.fetching import loading, rounds, saving
from settlements.operations.runs import settle_if_changed
from settlements.queries.fetching import needs, status

logger = logging.getLogger(__name__)

TURN = "fetching"
STEP_SECONDS = 25  # then the worker's thread is free for other jobs, and a restart loses little
LISTS_LAST = timedelta(hours=12)  # a round that was left for longer reads them again
PACE = Pace(longest_wait_seconds=10)


def step(*, now: datetime, pace: Pace = PACE) -> FetchRound | None:
    """The round that it worked on. A step that is cut off anywhere is simply made again."""
    if not status.is_on(now):
        return None
    with suppress(locks.Busy), turns.take(TURN, wait_seconds=0):
        fetch = status.open_round() or rounds.start_if_due(now=now)
        if fetch:
            _Step(fetch, now, replace(pace, pause_seconds=parameters_at(now)["fetch_pause_seconds"])).take()
        return fetch
    return None


class _Step:
    def __init__(self, fetch: FetchRound, now: datetime, pace: Pace) -> None:
        self.fetch, self.pace = fetch, pace
        self._started_at, self._clock_at_start = now, pace.clock()

    @property
    def now(self) -> datetime:
        return self._started_at + timedelta(seconds=self.pace.clock() - self._clock_at_start)

    @property
    def has_time(self) -> bool:
        return self.pace.clock() - self._clock_at_start < STEP_SECONDS

    def take(self) -> None:
        fetch = self.fetch
        if self.now - (fetch.stepped_at or fetch.started_at) > LISTS_LAST:
            fetch.reports_to_list = [report.name for report in needs.daily_reports()]
            fetch.is_cut_short, fetch.days_to_settle = False, None
        if fetch.stepped_at is None:
            loading.allow_for_new_points(fetch)
        self._save()
        if self._fetch_files() and self._load_files() and self._settle_days():
            self._finish()

    def _save(self) -> None:
        self.fetch.stepped_at = self.now
        self.fetch.save()

    def _fetch_files(self) -> bool:
        """This and the next two say whether their part is done."""
        fetch = self.fetch
        if fetch.is_cut_short or not (fetch.reports_to_list or saving.next_download()):
            return True
        wait = (fetch.quiet_until - self.now).total_seconds()
        if wait > self.pace.longest_wait_seconds:
            return False
        self.pace.sleep(max(wait, 0))
        try:
            with connected(settings.ERCOT_URL, self.pace) as service:
                while saving.ask_once(fetch, service, self.now):
                    fetch.quiet_until = self.now + timedelta(seconds=service.seconds_until_ready)
                    self._save()
                    if fetch.is_cut_short:
                        break
                    may_go_on = self.has_time or service.faults_in_a_row  # a run of faults is counted to its end
                    if not may_go_on or service.seconds_until_ready > self.pace.longest_wait_seconds:
                        return False
        except Unavailable as error:
            saving.cut_short(fetch, str(error))
            self._save()
        return True

    def _load_files(self) -> bool:
        loader = loading.Loader(self.fetch, self.now)
        while loader.load_once():
            self._save()
            if not self.has_time:
                return False
        return True

    def _settle_days(self) -> bool:
        fetch = self.fetch
        if fetch.days_to_settle is None:
            fetch.days_to_settle = [day.isoformat() for day in needs.days_to_settle(fetch.last_submission, self.now)]
        while fetch.days_to_settle:
            self._settle(date.fromisoformat(fetch.days_to_settle.pop(0)))
            self._save()
            if not self.has_time:
                return False
        return True

    def _settle(self, day: date) -> None:
        try:
            run = settle_if_changed(by=status.turned_on_by(self.now), now=self.now, day=day)
        except OperationalError:
            raise  # the database is away, and beat will ask again
        except Exception:
            logger.exception("Settling %s failed", day)
            self.fetch.note(f"{day} could not be settled. The server's log has the cause", is_passing=True)
        else:
            if run:
                self.fetch.run_ids.append(run.pk)

    @transaction.atomic
    def _finish(self) -> None:
        fetch = self.fetch
        fetch.finished_at = self.now
        self._save()
        counts = {"fetched": fetch.fetched_count, "loaded": fetch.loaded_count, "problems": fetch.problem_count}
        audit.record(by=audit.WORKER, action="fetch.finished", subject=fetch, runs=len(fetch.run_ids), **counts)
