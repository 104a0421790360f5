from django.utils import timezone
from rest_framework import serializers

from deployments.models import Clock, Instruction
from deployments.queries.instructions import alert_text
from ercot_ops.core.api.base import InstantField, ModelBody


class ClockSerializer(ModelBody):
    state = serializers.SerializerMethodField(help_text="`running`, `met`, `late`, `missed` or `stopped`.")

    class Meta:
        model = Clock
        fields = ["name", "due_at", "met_at", "state"]

    def get_state(self, clock: Clock) -> str:
        return clock.state_at(timezone.now())


class InstructionSerializer(ModelBody):
    issued_at = InstantField(source="decision.decided_at")
    qse = serializers.CharField()
    resource = serializers.CharField(allow_null=True)
    mw = serializers.FloatField(allow_null=True)
    acknowledged_at = InstantField(source="acknowledgement.at", allow_null=True)
    alert = serializers.SerializerMethodField(help_text="In the wording of ERCOT's alerts, where there is one.")
    clocks = ClockSerializer(many=True)

    class Meta:
        model = Instruction
        exclude = ["baseline", "standing_mw"]

    def get_alert(self, instruction: Instruction) -> str | None:
        return alert_text(instruction)
