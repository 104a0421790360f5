from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from ercot_ops.core.rules.names import IDENTIFIER, IDENTIFIER_HINT, Kind, Service
from ercot_ops.market.models.staging import RegisteredEntries, standing_field

is_identifier = RegexValidator(IDENTIFIER.pattern, f"Use {IDENTIFIER_HINT}.")


def _optional_amount(label: str, **options: Any) -> "models.FloatField[float | None, float | None]":
    limits = [MinValueValidator(0), MaxValueValidator(100_000)]
    return models.FloatField(label, null=True, blank=True, validators=limits, **options)


def every_service() -> list[str]:
    return [service.value for service in Service]


class QSE(models.Model):
    code = models.CharField(max_length=64, unique=True, validators=[is_identifier])
    name = models.CharField(max_length=200)
    is_zonal = models.BooleanField(
        "zonal portfolio", default=False, help_text="It is also scored by the zonal portfolio rules."
    )
    standing = standing_field()

    objects = RegisteredEntries()

    class Meta:
        verbose_name = "QSE"
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class Technology(models.TextChoices):
    GAS = "gas"
    COAL = "coal"
    NUCLEAR = "nuclear"
    HYDRO = "hydro"
    WIND = "wind"
    SOLAR = "solar"
    BATTERY = "battery"
    OTHER = "other"


class Measurement(models.TextChoices):
    METER = "meter_before_after", "Meter before, meter after"
    BASELINE = "baseline"


class Resource(models.Model):
    name = models.CharField(max_length=64, unique=True, validators=[is_identifier])
    qse = models.ForeignKey(QSE, models.PROTECT, related_name="resources", verbose_name="QSE")
    kind = models.CharField(max_length=20, choices=[(kind.value, kind.label) for kind in Kind])
    technology = models.CharField(max_length=20, choices=Technology, blank=True)
    rating_mw = _optional_amount("rating, MW", help_text="Telemetered limits far over it are not believed.")
    ramp_mw_per_min = _optional_amount("normal ramp rate, MW/min", help_text="Used when telemetry gives none.")
    emergency_ramp_mw_per_min = _optional_amount(
        "emergency ramp rate, MW/min", help_text="Used while the Resource deploys RRS."
    )
    condenser_qualified_mw = _optional_amount(
        "qualified as a synchronous condenser, MW", help_text="Counts toward PRC while the status is ONRR or ONSC."
    )
    is_quick_start = models.BooleanField("Quick Start Generation Resource", default=False)
    lacks_frequency_response = models.BooleanField(
        "no primary frequency response", default=False, help_text="Under rtc-2025, such a wind unit adds no PRC."
    )
    minimum_run_minutes = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="A Non-Spin instruction respects it."
    )
    is_block_load = models.BooleanField(
        "block load", default=False, help_text="Its RRS is deployed whole or not at all."
    )
    combined_cycle_train = models.CharField(
        max_length=64,
        blank=True,
        validators=[is_identifier],
        help_text="One configuration of a train may be on-line at a time.",
    )
    settlement_point = models.CharField(
        max_length=64, blank=True, validators=[is_identifier], help_text="Prices its energy. Blank means its own name."
    )
    measurement = models.CharField(
        max_length=20,
        choices=Measurement,
        default=Measurement.METER,
        blank=True,
        help_text="How a load's Non-Spin response is measured.",
    )
    qualified_services = models.JSONField(default=every_service)
    is_retired = models.BooleanField(
        "retired", default=False, help_text="Leaves the monitor, and its telemetry is rejected. Its history stays."
    )
    standing = standing_field()

    objects = RegisteredEntries()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
