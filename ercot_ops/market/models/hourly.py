"""The market's data, by Operating Hour. A change never overwrites a row: it supersedes it."""

from typing import Any

from django.db import models

from ercot_ops.core.models import AppendOnly
from ercot_ops.core.rules.market_time import day_and_hour
from ercot_ops.core.rules.names import Service
from ercot_ops.market.models.registry import QSE, Resource
from ercot_ops.market.models.staging import RevealedRows

SERVICE_CHOICES = [(service.value, service.label) for service in Service]


def qse_code(**options: Any) -> "models.ForeignKey[QSE, QSE]":
    """Codes and names never change, so rows hold them directly and are read without a join."""
    return models.ForeignKey(QSE, models.PROTECT, to_field="code", related_name="+", db_index=False, **options)


def one_current(name: str, *key: str) -> list[models.BaseConstraint]:
    is_current = models.Q(superseded_by=None)
    return [models.UniqueConstraint(fields=["interval_start", *key], condition=is_current, name=f"one_current_{name}")]


class Submission(AppendOnly):
    kind = models.CharField(max_length=40)
    source = models.CharField(max_length=500, help_text="The file, form or route")
    submitted_by = models.CharField(max_length=150)
    submitted_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"submission {self.pk}"


class Hourly(models.Model):
    interval_start = models.DateTimeField(db_index=True)
    submission = models.ForeignKey(Submission, models.PROTECT, related_name="+", db_index=False)
    superseded_by = models.ForeignKey(Submission, models.PROTECT, null=True, related_name="+", db_index=False)
    in_operating_period = models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended")

    objects = RevealedRows()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self._meta.verbose_name}, {day_and_hour(self.interval_start)}"


class OfQse(Hourly):
    qse = qse_code(db_column="qse")

    class Meta:
        abstract = True


class OfResource(OfQse):
    resource = models.ForeignKey(
        Resource, models.PROTECT, to_field="name", db_column="resource", related_name="+", db_index=False
    )

    class Meta:
        abstract = True


class ServiceAmount(models.Model):
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    mw = models.FloatField()

    class Meta:
        abstract = True


class CopHour(OfResource):
    status = models.CharField(max_length=12)
    hsl_mw = models.FloatField()
    lsl_mw = models.FloatField()
    hel_mw = models.FloatField()
    lel_mw = models.FloatField()
    reg_up_mw = models.FloatField()
    reg_down_mw = models.FloatField()
    rrs_mw = models.FloatField()
    non_spin_mw = models.FloatField()
    ecrs_mw = models.FloatField()
    minimum_soc_mwh = models.FloatField(null=True)
    maximum_soc_mwh = models.FloatField(null=True)
    planned_soc_mwh = models.FloatField(null=True)

    class Meta:
        constraints = one_current("cop", "resource")
        indexes = [models.Index(fields=["qse", "interval_start"])]


class Offer(OfResource):
    market = models.CharField(max_length=64)
    offer_type = models.CharField(max_length=10)
    is_multi_hour = models.BooleanField()
    blocks = models.JSONField()

    class Meta:
        constraints = one_current("offer", "resource", "market", "offer_type")


class EnergyOfferCurve(OfResource):
    points = models.JSONField()

    class Meta:
        constraints = one_current("offer_curve", "resource")


class EnergyBid(OfResource):
    points = models.JSONField()

    class Meta:
        constraints = one_current("energy_bid", "resource")


class OutputSchedule(OfResource):
    points = models.JSONField()

    class Meta:
        constraints = one_current("output_schedule", "resource")


class SelfArranged(OfQse, ServiceAmount):
    class Meta:
        constraints = one_current("self_arranged", "qse", "service")


class Trade(OfQse, ServiceAmount):
    """One party's report. A trade counts once buyer and seller have reported the same MW."""

    buyer = qse_code(db_column="buyer")
    seller = qse_code(db_column="seller")

    class Meta:
        constraints = one_current("trade", "qse", "buyer", "seller", "service")


class PlannedAmount(Hourly, ServiceAmount):
    class Meta:
        constraints = one_current("plan", "service")


class LoadRatioShare(OfQse):
    share = models.FloatField()

    class Meta:
        constraints = one_current("share", "qse")


class Obligation(OfQse, ServiceAmount):
    class Meta:
        constraints = one_current("obligation", "qse", "service")


class Award(OfResource, ServiceAmount):
    market = models.CharField(max_length=64)

    class Meta:
        constraints = one_current("award", "resource", "service", "market")


class AsOnlyAward(OfQse, ServiceAmount):
    offer_id = models.CharField(max_length=64, blank=True)

    class Meta:
        constraints = one_current("as_only_award", "qse", "service", "offer_id")


class ClearingPrice(Hourly):
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    market = models.CharField(max_length=64)
    mcpc = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("price", "service", "market")


class SettlementPointPrice(Hourly):
    settlement_point = models.CharField(max_length=64)
    interval = models.PositiveSmallIntegerField(help_text="The quarter of the hour, from 1 to 4")
    price = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("point_price", "settlement_point", "interval")


class RealTimePrice(Hourly):
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    interval = models.PositiveSmallIntegerField(help_text="The quarter of the hour, from 1 to 4")
    mcpc = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("real_time_price", "service", "interval")


class DayAheadPointPrice(Hourly):
    settlement_point = models.CharField(max_length=64)
    price = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("dam_point_price", "settlement_point")


class EnergyAward(OfResource):
    settlement_point = models.CharField(max_length=64, blank=True, help_text="Blank means the Resource's own")
    mw = models.FloatField(help_text="Sold in the DAM, or bought if negative")

    class Meta:
        constraints = one_current("energy_award", "resource")


class OfScedRun(Hourly):
    second = models.PositiveSmallIntegerField(help_text="The run's time stamp, in seconds from the start of the hour")

    class Meta:
        abstract = True


class ScedPrice(OfScedRun):
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    mcpc = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("sced_price", "second", "service")


class ScedLmp(OfScedRun):
    settlement_point = models.CharField(max_length=64)
    price = models.DecimalField(max_digits=8, decimal_places=2)

    class Meta:
        constraints = one_current("sced_lmp", "second", "settlement_point")


class ScedAdder(OfScedRun):
    energy_adder = models.FloatField()
    reg_up_adder = models.FloatField()
    reg_down_adder = models.FloatField()
    rrs_adder = models.FloatField()
    non_spin_adder = models.FloatField()
    ecrs_adder = models.FloatField()

    class Meta:
        constraints = one_current("sced_adder", "second")


class BilledAmount(OfQse):
    determinant = models.CharField(max_length=64)
    amount = models.DecimalField(max_digits=12, decimal_places=2)

    class Meta:
        constraints = one_current("billed", "qse", "determinant")


class MarketTotal(Hourly, ServiceAmount):
    product = models.CharField(max_length=64)
    measure = models.CharField(max_length=20)

    class Meta:
        constraints = one_current("total", "service", "product", "measure")


class Reduction(OfQse, ServiceAmount):
    """MW that an operator has found a QSE failed to provide, or could not deliver."""

    cause = models.CharField(max_length=20)

    class Meta:
        constraints = one_current("reduction", "qse", "service", "cause")
