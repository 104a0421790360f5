from decimal import Decimal

from django.db import models
from django.urls import reverse

from ercot_ops.core.models import AppendOnly, User
from ercot_ops.core.rules.market_time import day_and_hour
from ercot_ops.market.models.hourly import qse_code
from settlements.rules.charges import FORMULAS, Formula, in_dollars


class Run(AppendOnly):
    """One settlement of an Operating Day. Settling it again makes the next version."""

    day = models.DateField()
    version = models.PositiveSmallIntegerField()
    run_at = models.DateTimeField()
    run_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_preliminary = models.BooleanField(help_text="The day was not over")
    problems = models.JSONField(help_text="The hours and services that were not settled, and why")
    line_count = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "version"], name="one_run_per_version")]

    def __str__(self) -> str:
        return f"{self.day}, version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("settlement-run", args=[self.pk])


class RunInputs(AppendOnly):
    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="inputs")
    content = models.BinaryField(help_text="JSON, compressed with zstd")

    def __str__(self) -> str:
        return f"inputs of {self.run}"


class RequestState(models.TextChoices):
    WAITING = "waiting"
    RUNNING = "running"
    SETTLED = "settled"
    REFUSED = "refused"
    FAILED = "failed"

    @classmethod
    def unfinished(cls) -> list["RequestState"]:
        return [cls.WAITING, cls.RUNNING]


class RunRequest(models.Model):
    """A run that a worker is to make."""

    day = models.DateField()
    requested_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    requested_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=RequestState, default=RequestState.WAITING, db_index=True)
    progress = models.JSONField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    run = models.OneToOneField(Run, models.PROTECT, null=True, related_name="+", help_text="Once it is settled")
    problem = models.TextField(blank=True, help_text="Why it was refused, or failed")

    def __str__(self) -> str:
        return f"request to settle {self.day}"

    def get_absolute_url(self) -> str:
        return reverse("settlement-request", args=[self.pk])


class Line(AppendOnly):
    run = models.ForeignKey(Run, models.PROTECT, related_name="lines", db_index=False)
    qse = qse_code(db_column="qse")
    interval_start = models.DateTimeField()
    service = models.CharField(max_length=20)
    determinant = models.CharField(max_length=20)
    detail = models.CharField(max_length=100, blank=True)
    formula = models.CharField(max_length=30)
    amount_cents = models.BigIntegerField(help_text="In cents, because SQLite would add decimals as floats")
    inputs = models.JSONField()
    is_shadow = models.BooleanField(default=False, help_text="Shown, and not counted in totals")

    class Meta:
        indexes = [models.Index(fields=["run", "qse"])]

    def __str__(self) -> str:
        return f"{self.determinant}, {day_and_hour(self.interval_start)}"

    def get_absolute_url(self) -> str:
        return reverse("statement-line", args=[self.pk])

    @property
    def amount(self) -> Decimal:
        return in_dollars(self.amount_cents)

    @property
    def rule(self) -> Formula:
        return FORMULAS[self.formula]


class LineQuery(AppendOnly):
    line = models.ForeignKey(Line, models.PROTECT, related_name="queries")
    text = models.TextField()
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    asked_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"query {self.pk}"


class Answer(AppendOnly):
    query = models.OneToOneField(LineQuery, models.PROTECT, related_name="answer")
    text = models.TextField()
    answered_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    answered_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"answer to {self.query}"
