from decimal import Decimal

from django.db import models
from django.urls import reverse

from ercot_ops.core.models import AppendOnly, User
from ercot_ops.core.rules.market_time import day_and_hour, start_of_hour
from ercot_ops.core.rules.seats import FLEET, GRID, SEATS
from ercot_ops.market.models.hourly import qse_code
from settlements.rules.charges import Formula, in_dollars
from settlements.rules.fleet_runs import STAND_INS
from settlements.rules.line_keys import FORMULAS, interval_of


class Run(AppendOnly):
    """One settlement of an Operating Day. Settling it again makes the next version."""

    day = models.DateField()
    version = models.PositiveSmallIntegerField()
    run_at = models.DateTimeField()
    run_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_preliminary = models.BooleanField(help_text="The day was not over")
    problems = models.JSONField(help_text="The hours and services that were not settled, and why")
    line_count = models.PositiveIntegerField()
    seat = models.CharField(max_length=10, choices=[(name, name) for name in SEATS], default=GRID.name)
    digest = models.CharField(max_length=64, blank=True, help_text="Of its lines and problems, to tell a change by")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["day", "version"], name="one_run_per_version")]

    def __str__(self) -> str:
        return f"{self.day}, version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("settlement-run", args=[self.pk])

    @property
    def is_of_fleet(self) -> bool:
        return self.seat == FLEET.name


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
    resource = models.CharField(max_length=64, blank=True, help_text="In a fleet's run. Blank on the QSE's own lines")
    stand_ins = models.CharField(max_length=200, blank=True, help_text="Their keys, apart by spaces")

    class Meta:
        indexes = [models.Index(fields=["run", "qse"])]

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.determinant, self.resource, self.when]))

    def get_absolute_url(self) -> str:
        return reverse("statement-line", args=[self.pk])

    @property
    def amount(self) -> Decimal:
        return in_dollars(self.amount_cents)

    @property
    def rule(self) -> Formula:
        return FORMULAS[self.formula]

    @property
    def interval(self) -> int | None:
        return interval_of(self.interval_start, self.formula)

    @property
    def when(self) -> str:
        hour = day_and_hour(start_of_hour(self.interval_start))
        return f"{hour}, interval {self.interval}" if self.interval else hour

    @property
    def stand_ins_in_words(self) -> dict[str, str]:
        return {key: STAND_INS[key] for key in self.stand_ins.split()}


class Earning(AppendOnly):
    """One Resource's totals in a fleet's run, so that a year's revenue reads no lines."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="earnings")
    qse = qse_code(db_column="qse")
    resource = models.CharField(max_length=64, blank=True, help_text="Blank for what the QSE holds apart from them")
    high_limit_mw = models.FloatField(null=True, help_text="The day's highest, for a Resource with no rating")
    cents = models.JSONField(help_text="Earned, by stream. Null where none of a stream is settled")
    unsettled_count = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"earnings of {self.resource or self.qse_id}"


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
