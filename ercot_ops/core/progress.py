"""Where each background job has got to."""

from datetime import datetime, timedelta
from typing import Any

from ercot_ops.core.models import JobState

JOBS_WORKER = "jobs-worker"
CLOCKS_DIFFER_BY = timedelta(seconds=5)  # at most, between two processes that are both right


def of(job: str) -> JobState | None:
    return JobState.objects.filter(job=job).first()


def follow_clock_back(state: JobState, now: datetime) -> None:
    """A run in the future means that the clock was set back. The job's silence is then counted from now."""
    if state.ran_at - now > CLOCKS_DIFFER_BY:
        JobState.objects.filter(job=state.job, ran_at=state.ran_at).update(ran_at=now)


def save(job: str, at: datetime, **memory: Any) -> None:
    JobState.objects.bulk_create(
        [JobState(job=job, ran_at=at, memory=memory)],
        update_conflicts=True,
        update_fields=["ran_at", "memory"],
        unique_fields=["job"],
    )
