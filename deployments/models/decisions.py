from collections import defaultdict
from decimal import Decimal
from typing import Any, cast

from django.db import models
from django.urls import reverse

from capacity_monitor.models import Snapshot
from deployments.rules.ledger import Holder
from ercot_ops.core import audit
from ercot_ops.core.models import AppendOnly, ParameterSet, User
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import QSE, Resource
from ercot_ops.market.models.hourly import SERVICE_CHOICES


class DecisionKind(models.TextChoices):
    RRS_RELEASE = "rrs_release", "RRS release"
    RRS_RECALL = "rrs_recall", "RRS recall"
    RRS_FREQUENCY = "rrs_frequency", "RRS deployment for frequency"
    RRS_LOAD_DEPLOYMENT = "rrs_load_deployment", "Load deployment"
    RRS_LOAD_RECALL = "rrs_load_recall", "Load recall"
    VERBAL_INSTRUCTION = "verbal_instruction", "Verbal instruction"
    NON_SPIN_DEPLOYMENT = "non_spin_deployment", "Non-Spin deployment"
    NON_SPIN_RECALL = "non_spin_recall", "Non-Spin recall"
    QUALIFICATION_TEST = "qualification_test", "Qualification test"
    BALANCING = "balancing", "Balancing Energy deployment"
    OUT_OF_MERIT = "out_of_merit", "Out-of-merit instruction"
    GRID_CONDITION = "grid_condition", "Grid condition"
    RRS_END = "rrs_end", "End of RRS release"
    LOAD_END = "load_end", "End of load deployment"
    NON_SPIN_END = "non_spin_end", "End of Non-Spin deployment"


ENDINGS = (DecisionKind.RRS_END, DecisionKind.LOAD_END, DecisionKind.NON_SPIN_END)  # with a commitment, by no one


class GridLevel(models.TextChoices):
    NORMAL = "normal"
    ADVISORY = "advisory"
    WATCH = "watch"
    EEA1 = "eea1", "EEA 1"
    EEA2 = "eea2", "EEA 2"
    EEA3 = "eea3", "EEA 3"

    @property
    def is_eea(self) -> bool:
        return self.startswith("eea")


class Action(models.TextChoices):
    DEPLOY = "deploy"
    RECALL = "recall"
    VERBAL = "verbal"
    BALANCE = "balance"
    OUT_OF_MERIT = "out_of_merit"
    TEST = "test", "Test: deliver"


class Decision(AppendOnly):
    """What an operator decided, with all that it was judged on."""

    kind = models.CharField(max_length=30, choices=DecisionKind, db_index=True)
    decided_at = models.DateTimeField(db_index=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    mw = models.DecimalField(max_digits=12, decimal_places=1, null=True)
    basis = models.CharField(max_length=20, blank=True)
    level = models.CharField(max_length=10, choices=GridLevel, blank=True)
    duration_minutes = models.PositiveIntegerField(null=True)
    reason = models.TextField()
    override_reason = models.TextField(blank=True)
    is_override = models.BooleanField(default=False)
    snapshot = models.ForeignKey(Snapshot, models.PROTECT, null=True, related_name="+")
    parameters = models.ForeignKey(ParameterSet, models.PROTECT, related_name="+")
    checks = models.JSONField(default=list)
    warnings = models.JSONField(default=list)
    conditions = models.JSONField(help_text="The state of the grid just before")

    def __str__(self) -> str:
        if self.kind == DecisionKind.GRID_CONDITION:
            return f"Grid condition: {self.get_level_display()}"
        return self.get_kind_display() + ("" if self.mw is None else f" of {show_mw(self.mw)} MW")

    def get_absolute_url(self) -> str:
        return reverse("decision", args=[self.pk])

    @property
    def decider(self) -> str:
        return str(self.decided_by or audit.WORKER)

    @property
    def allocations(self) -> list[dict[str, Any]]:
        """Each QSE's total."""
        totals: defaultdict[str, Decimal] = defaultdict(Decimal)
        for instruction in self.instructions.all():
            totals[instruction.qse.code] += instruction.mw or 0
        return [{"qse": code, "mw": mw} for code, mw in sorted(totals.items())]


class Instruction(AppendOnly):
    """One QSE's part of a decision. The ledger works out from these what is deployed."""

    decision = models.ForeignKey(Decision, models.PROTECT, related_name="instructions")
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+")
    resource = models.ForeignKey(Resource, models.PROTECT, null=True, related_name="+")
    service = models.CharField(max_length=20, choices=SERVICE_CHOICES, blank=True)
    action = models.CharField(max_length=20, choices=Action)
    mw = models.DecimalField(max_digits=12, decimal_places=1, null=True)
    standing_mw = models.DecimalField(
        max_digits=12, decimal_places=1, null=True, help_text="What stands on its holder afterwards. Null on old rows"
    )
    zone = models.CharField(max_length=64, blank=True)
    level_mw = models.FloatField(null=True, help_text="The level to hold, in a zonal instruction. Down is negative")
    begins_at = models.DateTimeField()
    duration_minutes = models.PositiveIntegerField(null=True, help_text="Anticipated")
    note = models.TextField(blank=True)
    baseline = models.JSONField(default=dict, help_text="Where its holder stood when it was issued")

    class Meta:
        ordering = ["pk"]
        constraints = [models.CheckConstraint(name="instructions_are_positive", condition=models.Q(mw__gt=0))]

    def __str__(self) -> str:
        if self.action == Action.VERBAL:
            return f"By voice{f' for {self.resource}' * bool(self.resource)}: {self.note}"
        if self.level_mw is not None:
            return f"{self.resource}: " * bool(self.resource) + self.note
        what = f"{self.get_action_display()} {show_mw(self.mw)} MW of {self.get_service_display()}"
        where, how_long = f" on {self.resource}" * bool(self.resource), f" for about {self.duration_minutes} minutes"
        return f"{what}{where}{how_long * bool(self.duration_minutes)}. {self.note}".strip()

    @property
    def pool(self) -> tuple[str, bool]:
        """RRS that is instructed by QSE is counted apart from that of named loads."""
        return self.service, self.resource_id is not None

    @property
    def holder(self) -> Holder:
        return Holder(cast(Service, self.service), self.qse_id, self.resource_id)


class Note(AppendOnly):
    """A decision is never edited: a correction is a note on it."""

    decision = models.ForeignKey(Decision, models.PROTECT, related_name="notes")
    text = models.TextField()
    written_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    written_at = models.DateTimeField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"note {self.pk}"


class Review(AppendOnly):
    """A supervisor's finding on an override, made after the fact."""

    decision = models.OneToOneField(Decision, models.PROTECT, related_name="review")
    text = models.TextField()
    reviewed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    reviewed_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"review {self.pk}"
