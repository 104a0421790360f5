"""What becomes of an instruction."""

from datetime import datetime

from django.db import models

from deployments.models.decisions import Instruction
from deployments.rules.responses import CLOCK_LABELS
from ercot_ops.core.models import AppendOnly, User


class Acknowledgement(AppendOnly):
    instruction = models.OneToOneField(Instruction, models.PROTECT, related_name="acknowledgement")
    at = models.DateTimeField()
    by = models.ForeignKey(
        User, models.PROTECT, related_name="+", help_text="An operator, if the QSE answered by voice"
    )

    def __str__(self) -> str:
        return f"acknowledgement of {self.instruction_id}"


class Clock(models.Model):
    instruction = models.ForeignKey(Instruction, models.PROTECT, related_name="clocks")
    name = models.CharField(max_length=20, choices=CLOCK_LABELS)
    due_at = models.DateTimeField()
    met_at = models.DateTimeField(null=True)
    stopped_at = models.DateTimeField(null=True, help_text="A later instruction took its place")

    class Meta:
        ordering = ["pk"]
        indexes = [
            models.Index(fields=["due_at"], condition=models.Q(met_at=None, stopped_at=None), name="running_clocks")
        ]

    def __str__(self) -> str:
        return self.get_name_display()

    def state_at(self, now: datetime) -> str:
        if self.met_at:
            return "met" if self.met_at <= self.due_at else "late"
        if (self.stopped_at or now) > self.due_at:
            return "missed"
        return "stopped" if self.stopped_at else "running"


class Checkpoint(models.Model):
    """Where a reading of the ledger may start. It is derived, so deleting these rows costs only time."""

    made_at = models.DateTimeField(db_index=True)
    last_instruction = models.BigIntegerField()
    still_needed = models.JSONField(help_text="The ids of the instructions up to that one whose MW were still out")

    def __str__(self) -> str:
        return f"checkpoint at instruction {self.last_instruction}"
