"""What the daily fetch has done, and has still to do. It works in short steps, and each starts from these rows."""

from pathlib import Path

from django.conf import settings
from django.db import models

from ercot_ops.core.printable import printable

MOST_PROBLEMS = 10
LONGEST_PROBLEM = 500


class DownloadState(models.TextChoices):
    LISTED = "listed", "To fetch"
    FAILED = "failed", "Not fetched"
    MISSED = "missed", "Left the list unfetched"
    SAVED = "saved", "To load"
    REFUSED = "refused", "Not loaded"
    LOADED = "loaded"

    @classmethod
    def unfetched(cls) -> list["DownloadState"]:
        return [cls.LISTED, cls.FAILED]

    @classmethod
    def problems(cls) -> list["DownloadState"]:
        return [cls.FAILED, cls.MISSED, cls.REFUSED]


class Download(models.Model):
    """One file of ERCOT's lists."""

    report = models.CharField(max_length=20)
    document_id = models.BigIntegerField(help_text="ERCOT's DocID")
    name = models.CharField(max_length=255)
    size = models.BigIntegerField(null=True, help_text="In bytes, as listed")
    posted_at = models.DateTimeField()
    leaves_at = models.DateTimeField(help_text="When it is due to leave ERCOT's list")
    state = models.CharField(max_length=10, choices=DownloadState, default=DownloadState.LISTED)
    failures = models.PositiveIntegerField(default=0, help_text="How often fetching it has failed")
    problem = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["report", "document_id"], name="one_download_per_document")]
        indexes = [models.Index(fields=["state", "failures", "leaves_at"])]

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.DATA_DIR, "ercot-files", self.report, self.name)

    def become(self, state: DownloadState, problem: str = "") -> None:
        self.state, self.problem = state, _storable(problem)
        self.save(update_fields=["state", "problem", "failures"])


class FetchRound(models.Model):
    """One pass: list, fetch, load, settle."""

    started_at = models.DateTimeField()
    started_by = models.CharField(max_length=150)
    finished_at = models.DateTimeField(null=True)
    stepped_at = models.DateTimeField(null=True, help_text="When a worker last worked on it")
    reports_to_list = models.JSONField(default=list)
    days_to_settle = models.JSONField(null=True, help_text="Null until every file is loaded")
    settlement_points = models.JSONField(default=list, help_text="Those in use when it started")
    last_submission = models.BigIntegerField(help_text="What later submissions changed is still to be settled")
    quiet_until = models.DateTimeField(help_text="ERCOT is asked nothing before this")
    is_cut_short = models.BooleanField(default=False, help_text="The service was unavailable, so it stopped asking")
    is_incomplete = models.BooleanField(default=False, help_text="Something failed that may work if tried again soon")
    fetched_count = models.PositiveIntegerField(default=0)
    loaded_count = models.PositiveIntegerField(default=0)
    run_ids = models.JSONField(default=list)
    problem_count = models.PositiveIntegerField(default=0)
    problems = models.JSONField(default=list, help_text="The first few")

    def __str__(self) -> str:
        return f"fetch {self.pk}"

    def note(self, problem: str, *, is_passing: bool = False) -> None:
        self.problem_count += 1
        self.problems = [*self.problems, _storable(problem)][:MOST_PROBLEMS]
        self.is_incomplete |= is_passing


def _storable(problem: str) -> str:
    return printable(problem[:LONGEST_PROBLEM])
