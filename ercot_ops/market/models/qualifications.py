from datetime import date

from django.db import models
from django.urls import reverse

from ercot_ops.market.models.hourly import SERVICE_CHOICES, qse_code
from ercot_ops.market.models.registry import Resource


class Basis(models.TextChoices):
    TEST = "test", "Passed a test"
    REQUALIFICATION = "requalification", "Requalified on its results"
    PROVISIONAL = "provisional"
    IMPORTED = "imported"


class NotSetAside(models.Manager["Qualification"]):
    def get_queryset(self) -> models.QuerySet["Qualification"]:
        return super().get_queryset().filter(is_set_aside=False)


class Qualification(models.Model):
    """A QSE's right to provide a service. Protocols 6.10.3."""

    qse = qse_code(db_column="qse")
    service = models.CharField(max_length=10, choices=SERVICE_CHOICES)
    basis = models.CharField(max_length=20, choices=Basis)
    is_load_only = models.BooleanField(default=False)
    start_date = models.DateField()
    expiry_date = models.DateField(help_text="The first day on which it no longer holds")
    remarks = models.TextField(blank=True)
    granted_by = models.CharField(max_length=150)
    revoked_date = models.DateField(null=True)
    is_set_aside = models.BooleanField(default=False, help_text="A later file replaced it, or its own was withdrawn")
    resource = models.ForeignKey(
        Resource,
        models.PROTECT,
        to_field="name",
        db_column="resource",
        null=True,
        related_name="+",
        help_text="The one that was tested. Null if it covers all of the QSE's",
    )
    mw = models.FloatField(null=True, help_text="The most that its Resource may carry. Null for no limit")
    has_fallen = models.BooleanField(default=False, help_text="It ended because what it rests on was rescored")
    renews = models.ForeignKey("self", models.PROTECT, null=True, related_name="renewals")
    granted_at = models.DateTimeField(null=True, help_text="Of a requalification, whose results came before this")

    objects = NotSetAside()

    def __str__(self) -> str:
        return f"{self.get_service_display()} qualification of {self.qse_id}"

    def get_absolute_url(self) -> str:
        return reverse("certificate", args=[self.pk])

    @property
    def end_date(self) -> date:
        return min(self.expiry_date, self.revoked_date or self.expiry_date)

    def holds_on(self, day: date) -> bool:
        return self.start_date <= day < self.end_date
