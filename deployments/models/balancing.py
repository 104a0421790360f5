from django.db import models

from deployments.models.decisions import Decision
from ercot_ops.core.models import AppendOnly
from ercot_ops.market.models import QSE, BalancingLoad, Zone


class BalancingInterval(AppendOnly):
    """One zone's deployment. It stands until the next."""

    decision = models.OneToOneField(Decision, models.PROTECT, related_name="balancing")
    zone = models.ForeignKey(Zone, models.PROTECT, related_name="+")
    interval_start = models.DateTimeField()
    need_mw = models.FloatField()
    deployed_mw = models.FloatField()
    is_exhausted = models.BooleanField()
    mcpe = models.DecimalField(max_digits=8, decimal_places=2, null=True)
    lowest_mw = models.FloatField(help_text="Where the stack starts")
    stack = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["interval_start", "zone"], name="one_balancing_interval")]

    def __str__(self) -> str:
        return f"{self.zone} at {self.interval_start}"


class BalancingLevel(AppendOnly):
    """A QSE's new level in a zone."""

    interval = models.ForeignKey(BalancingInterval, models.PROTECT, related_name="levels")
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+")
    is_load = models.BooleanField()
    mw = models.FloatField()

    def __str__(self) -> str:
        return f"{self.mw} MW for {self.qse}"


class BalancingLoadTest(AppendOnly):
    decision = models.OneToOneField(Decision, models.PROTECT, related_name="+")
    load = models.ForeignKey(BalancingLoad, models.PROTECT, related_name="tests")
    interval_start = models.DateTimeField()
    mw = models.FloatField()

    def __str__(self) -> str:
        return f"test of {self.load}"


class RegulationMinute(models.Model):
    """The mean Regulation asked of a zonal portfolio's generation in one minute. Up is positive."""

    qse = models.ForeignKey(QSE, models.PROTECT, related_name="+", db_index=False)
    start = models.DateTimeField()
    sent_mw = models.FloatField()
    limited_mw = models.FloatField(help_text="Held to the limit for scoring of Zonal Protocols 6.10.5.3")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["qse", "start"], name="one_regulation_minute")]

    def __str__(self) -> str:
        return f"Regulation of {self.qse} at {self.start}"
