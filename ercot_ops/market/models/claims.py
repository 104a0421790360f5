from django.db import models

from ercot_ops.core.models import AppendOnly, Import
from ercot_ops.market.models.hourly import Submission


class Claim(AppendOnly):
    """Which rows of one dataset rest on an import: those that it stored, and those that it gave again.

    The rows that a withdrawal puts back are claimed for the withdrawn import, so they vouch for nothing themselves.
    """

    of_import = models.ForeignKey(
        Import, models.PROTECT, null=True, related_name="+", help_text="Null where a submission repeated rows"
    )
    kind = models.CharField(max_length=40)
    first_hour = models.DateTimeField()
    last_hour = models.DateTimeField()
    submission = models.ForeignKey(Submission, models.PROTECT, null=True, related_name="+", db_index=False)
    repeated = models.JSONField(default=list, help_text="Runs of row ids, each as its first and last")

    class Meta:
        indexes = [models.Index(fields=["kind", "last_hour"])]

    def __str__(self) -> str:
        return f"claim {self.pk}"

    @property
    def repeated_ids(self) -> list[int]:
        return [pk for first, last in self.repeated for pk in range(first, last + 1)]
