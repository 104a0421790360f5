from django.db import models
from django.utils import timezone

from ercot_ops.core.models.accounts import User
from ercot_ops.core.models.append_only import AppendOnly
from ercot_ops.core.rules.rulebooks import RULEBOOKS
from ercot_ops.core.rules.seats import SEATS

RULEBOOK_CHOICES = [(name, f"{name}: {rulebook.title}") for name, rulebook in RULEBOOKS.items()]
SEAT_CHOICES = [(name, f"{name}: {seat.title}") for name, seat in SEATS.items()]


class SeatChoice(AppendOnly):
    """The newest holds."""

    seat = models.CharField(max_length=20, choices=SEAT_CHOICES)
    chosen_by = models.CharField(max_length=150)
    chosen_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.seat


class RulebookChoice(AppendOnly):
    """Holds from its Operating Day on, in place of every earlier choice."""

    rulebook = models.CharField(max_length=20, choices=RULEBOOK_CHOICES)
    first_day = models.DateField()
    chosen_by = models.CharField(max_length=150)
    chosen_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{self.rulebook} from {self.first_day}"


class ParameterChange(AppendOnly):
    """A value that replaces the rulebook's default from an instant on."""

    rulebook = models.CharField(max_length=20)
    key = models.CharField(max_length=60)
    value = models.FloatField()
    effective_at = models.DateTimeField()
    citation = models.CharField(max_length=300)
    changed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    changed_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.key} = {self.value:g}"


class ParameterSet(AppendOnly):
    """The values that were in force together. Snapshots and decisions point at the set that made them."""

    digest = models.CharField(max_length=64, unique=True)
    rulebook = models.CharField(max_length=20)
    values = models.JSONField()

    def __str__(self) -> str:
        return f"{self.rulebook} {self.digest[:8]}"
