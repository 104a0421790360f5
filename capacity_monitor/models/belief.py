"""What new telemetry is judged against."""

from django.db import models

from ercot_ops.core.models import AppendOnly, User
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.market.models import Resource


class ResourcePast(models.Model):
    """What a Resource's believable rows have shown so far."""

    resource = models.OneToOneField(Resource, models.CASCADE, primary_key=True, related_name="+")
    largest_mw = models.FloatField(null=True)
    came_on_line_ms = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return f"the past of {self.resource}"


class AcceptedSize(AppendOnly):
    """An operator's word that a Resource really is as large as it says."""

    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+")
    mw = models.FloatField()
    rating_mw = models.FloatField(null=True, help_text="The rating then. A new rating takes this acceptance's place")
    reason = models.TextField()
    accepted_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    accepted_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"{show_mw(self.mw)} MW for {self.resource}"
