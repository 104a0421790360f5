"""What a load has written and not yet revealed. See `ercot_ops.core.staging`."""

from typing import Any, TypeVar

from django.db import models

from ercot_ops.core import staging

Model = TypeVar("Model", bound=models.Model)


class StagedSubmission(models.Model):
    """While this exists, the submission's rows are hidden, and those that they supersede are still in force."""

    submission = models.OneToOneField("Submission", models.PROTECT, primary_key=True, related_name="+")
    first_hour = models.DateTimeField()
    last_hour = models.DateTimeField()
    is_overtaken = models.BooleanField(default=False, help_text="It has lost rows, and can never be revealed")

    def __str__(self) -> str:
        return f"staged submission {self.pk}"


def hidden_submissions() -> models.QuerySet[Any]:
    """A subquery, so that one statement sees a load either wholly before or wholly after it is revealed."""
    staged = StagedSubmission.objects.values("pk")
    return staged.none() if staging.current() else staged


class RevealedRows(models.Manager[Model]):
    def get_queryset(self) -> models.QuerySet[Model]:
        return super().get_queryset().exclude(submission__in=hidden_submissions())


class Standing(models.TextChoices):
    REGISTERED = "registered"
    STAGED = "staged"
    # Deleting an entry would scan every table that may cite it. It waits, hidden, for its name to be registered.
    ABANDONED = "abandoned"


class RegisteredEntries(models.Manager[Model]):
    def get_queryset(self) -> models.QuerySet[Model]:
        seen = [Standing.REGISTERED, Standing.STAGED] if staging.current() else [Standing.REGISTERED]
        return super().get_queryset().filter(standing__in=seen)


def standing_field() -> "models.CharField[str, str]":
    return models.CharField(max_length=10, choices=Standing, default=Standing.REGISTERED, editable=False)
