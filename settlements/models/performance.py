from django.db import models
from django.urls import reverse

from deployments.models import Instruction
from ercot_ops.core.models import AppendOnly, User
from ercot_ops.core.rules.market_time import central_label
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import QSE, Qualification, Resource
from ercot_ops.market.models.hourly import SERVICE_CHOICES
from settlements.rules.window import Result

_RESULTS = [(result.value, result.label) for result in Result]


class EventKind(models.TextChoices):
    NON_SPIN = "non_spin", "Non-Spin deployment"
    NON_SPIN_PORTFOLIO = "non_spin_portfolio", "Non-Spin portfolio deployment"
    RRS = "rrs", "RRS deployment"
    ECRS = "ecrs", "ECRS deployment"
    FREQUENCY = "frequency", "Frequency event"
    TEST = "test", "Qualification test"


class Event(models.Model):
    """Something that one QSE is scored on, with its latest score."""

    kind = models.CharField(max_length=20, choices=EventKind)
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="+")
    instruction = models.ForeignKey(Instruction, models.PROTECT, null=True, related_name="+")
    mw = models.FloatField(null=True)
    started_at = models.DateTimeField(db_index=True)
    result = models.CharField(max_length=12, choices=_RESULTS, default=Result.PENDING.value)
    summary = models.TextField(default="It has not been scored yet.")
    criteria = models.JSONField(default=list)
    chart = models.JSONField(null=True)
    scored_at = models.DateTimeField(null=True)
    data_until = models.DateTimeField(null=True, help_text="Data for any time before this makes it due again")
    due_at = models.DateTimeField(null=True, db_index=True, help_text="When it is next to be scored")
    version = models.PositiveIntegerField(default=0, help_text="Rises when it is scored, or made due again")
    due_because = models.TextField(blank=True, default="", help_text="What has changed since it was scored")
    asked_by = models.CharField(max_length=150, blank=True, default="", help_text="Who asked for its next scoring")

    def __str__(self) -> str:
        amount = f" of {show_mw(self.mw)} MW" if self.mw else ""
        where = f" on {self.resource}" if self.resource_id else ""
        return f"{self.get_kind_display()}{amount}{where}"

    def get_absolute_url(self) -> str:
        return reverse("scorecard", args=[self.pk])


class Rescoring(models.Model):
    """A score that was decided, and what it became."""

    event = models.ForeignKey(Event, models.PROTECT, related_name="rescorings")
    rescored_at = models.DateTimeField()
    cause = models.TextField()
    asked_by = models.CharField(max_length=150, blank=True, help_text="Blank if nobody asked for it")
    result_before = models.CharField(max_length=12, choices=_RESULTS)
    summary_before = models.TextField()
    criteria_before = models.JSONField()
    result = models.CharField(max_length=12, choices=_RESULTS)
    summary = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"rescoring {self.pk}"


class ReviewDue(models.Model):
    """Something that a requalification for Regulation rests on has changed. It is deleted once that is reviewed."""

    renewal = models.ForeignKey(Qualification, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"review of qualification {self.renewal_id}"


class Work(models.TextChoices):
    """The pieces of a round of scoring, each of which can fail alone."""

    EVENT = "event", "Event"
    INSTRUCTION = "instruction", "Instruction"
    TEST_START = "test_start", "Start of a test"
    LOAD_HOUR = "load_hour", "Loads' hour"
    SCE_HOUR = "sce_hour", "SCE hour"
    FREQUENCY = "frequency", "Search for frequency events"
    REVIEW = "review", "Review of a requalification"
    STEP = "step", "Step of the round"


class ScoringFault(models.Model):
    """A piece of work that failed when it was last tried. It is deleted once that succeeds."""

    work = models.CharField(max_length=20, choices=Work)
    key = models.CharField(max_length=64, help_text="Which one: its id, or its time")
    subject = models.TextField()
    cause = models.TextField()
    attempts = models.PositiveIntegerField()
    first_failed_at = models.DateTimeField()
    last_failed_at = models.DateTimeField()
    retry_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["work", "key"], name="one_scoring_fault")]

    def __str__(self) -> str:
        return self.subject


class LoadHour(models.Model):
    """An hour in which a non-controllable load carried Non-Spin."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+", db_index=False)
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+", db_index=False)
    interval_start = models.DateTimeField()
    intervals_on_relay = models.PositiveSmallIntegerField()
    consumption_mw = models.FloatField(null=True, help_text="Null if an instruction affected it, or data is lacking")
    responsibility_mw = models.FloatField(null=True)
    deviations = models.JSONField(null=True, help_text="LRNEDP: the second of the hour, MW and percent")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["interval_start", "resource"], name="one_load_hour")]

    def __str__(self) -> str:
        return f"{self.resource} at {self.interval_start}"


class ExclusionKind(models.TextChoices):
    STARTUP_FAILURE = "startup_failure", "Startup Loading Failure"
    FORCED_OUTAGE = "forced_outage", "Forced Outage"
    LOAD_RECOVERY = "load_recovery", "A load's recovery after a recall"
    UNUSUAL_EVENT = "unusual_event", "Unusual Event"
    ABNORMAL = "abnormal", "Abnormal operations"


class Exclusion(models.Model):
    """A QSE's claim, or a supervisor's own finding. Protocols 6.10.6 and 8.1.1.4.3(3)(c)."""

    kind = models.CharField(max_length=20, choices=ExclusionKind)
    qse = models.ForeignKey(QSE, models.PROTECT, null=True, related_name="+", help_text="Null for every QSE")
    event = models.ForeignKey(Event, models.PROTECT, null=True, related_name="exclusions")
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField(db_index=True)
    explanation = models.TextField()
    claimed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    claimed_at = models.DateTimeField()
    is_approved = models.BooleanField(null=True)
    finding = models.TextField(blank=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.get_kind_display()} at {central_label(self.starts_at)}"

    def get_absolute_url(self) -> str:
        return reverse("exclusion", args=[self.pk])

    @property
    def state(self) -> str:
        return {None: "pending", True: "approved", False: "rejected"}[self.is_approved]


class Document(AppendOnly):
    exclusion = models.ForeignKey(Exclusion, models.PROTECT, related_name="documents")
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name


class QualificationTest(models.Model):
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+")
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    mw = models.FloatField()
    window_starts_at = models.DateTimeField()
    window_ends_at = models.DateTimeField()
    planned_at = models.DateTimeField(help_text="Never shown to the QSE")
    is_unannounced = models.BooleanField(default=False)
    reason = models.TextField()
    scheduled_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    is_called_off = models.BooleanField(default=False, help_text="Cancelled, or its window passed")
    event = models.OneToOneField(Event, models.PROTECT, null=True, related_name="test")
    certificate = models.OneToOneField(Qualification, models.PROTECT, null=True, related_name="test")

    def __str__(self) -> str:
        return f"{self.get_service_display()} test of {self.resource}"

    @property
    def state(self) -> str:
        return self.event.result if self.event else "called_off" if self.is_called_off else "scheduled"

    @property
    def may_be_provisional(self) -> bool:
        return self.state == Result.FAILED and (self.certificate is None or self.certificate.has_fallen)
