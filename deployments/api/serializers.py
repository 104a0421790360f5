from typing import Any

from rest_framework import serializers

from deployments.api.instruction_serializers import InstructionSerializer
from deployments.models import Decision, GridLevel, Note, Review
from deployments.operations.non_spin import DEFAULT_DURATION_MINUTES, LONGEST_DURATION_MINUTES
from deployments.rules.rrs import Basis
from ercot_ops.core.api.base import Body, ModelBody, NumberField

LONGEST_TEXT = 2000


class ReasonBody(Body):
    reason = serializers.CharField(max_length=LONGEST_TEXT)


class AmountBody(ReasonBody):
    mw = NumberField(help_text="In steps of 0.1.")
    override_reason = serializers.CharField(
        max_length=LONGEST_TEXT,
        default="",
        allow_blank=True,
        allow_null=True,
        help_text="Records the decision as an override if the checks would refuse it.",
    )
    expected_outstanding_mw = NumberField(
        min_value=0,
        max_value=1_000_000,
        required=False,
        allow_null=True,
        help_text="Refuses the decision if the RRS outstanding is any other amount.",
    )

    def validate_override_reason(self, text: str | None) -> str:
        return text or ""


class ReleaseBody(AmountBody):
    declare_eea = serializers.BooleanField(default=False, help_text="Releases only: declares EEA 1 with it.")


class RecallBody(ReleaseBody):
    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.pop("declare_eea"):
            raise serializers.ValidationError({"declare_eea": "An EEA is declared with a release, not a recall."})
        return attrs


class ProposalQuery(serializers.Serializer):
    mw = NumberField(min_value=0.1, max_value=1_000_000)


class NonSpinRecallBody(ReasonBody):
    resources = serializers.ListField(child=serializers.CharField(max_length=64), allow_empty=False, max_length=5000)


class NonSpinDeploymentBody(NonSpinRecallBody):
    duration_minutes = serializers.IntegerField(
        min_value=1, max_value=LONGEST_DURATION_MINUTES, default=DEFAULT_DURATION_MINUTES, help_text="Anticipated."
    )


class GridConditionBody(ReasonBody):
    level = serializers.ChoiceField(GridLevel.choices)


class RemarkBody(Body):
    text = serializers.CharField(max_length=LONGEST_TEXT)


class CheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    state = serializers.ChoiceField(["pass", "fail", "unknown"])
    value = serializers.FloatField(allow_null=True)
    comparison = serializers.CharField()
    threshold = serializers.FloatField()
    reference = serializers.CharField()


class OptionSerializer(serializers.Serializer):
    basis = serializers.ChoiceField(list(Basis))
    mw = serializers.FloatField()


class BasisSerializer(OptionSerializer):
    permitted = serializers.BooleanField()
    checks = CheckSerializer(many=True)


class ReleaseChecksSerializer(serializers.Serializer):
    options = OptionSerializer(many=True, help_text="Empty when no release is permitted.")
    checks = CheckSerializer(source="release_checks", many=True)
    bases = BasisSerializer(many=True, help_text="The next block and all that remains, permitted or not.")
    available_mw = serializers.FloatField(allow_null=True)


class RecallChecksSerializer(serializers.Serializer):
    permitted = serializers.BooleanField(source="recall_permitted")
    outstanding_mw = serializers.FloatField()
    for_frequency_mw = serializers.FloatField(help_text="The part of that which was deployed for frequency.")
    permitted_mw = serializers.FloatField(source="recallable_mw", help_text="The most that needs no override.")
    checks = CheckSerializer(
        source="recall_checks", many=True, help_text="Either of the first two is enough. A third is for frequency."
    )
    warning_from_mw = serializers.FloatField(
        source="recall_warning_from_mw",
        allow_null=True,
        help_text="A recall of this much or more would at once meet a release condition again.",
    )


class RrsChecksSerializer(serializers.Serializer):
    sequence = serializers.IntegerField(source="monitor.sequence")
    release = ReleaseChecksSerializer(source="rrs.procedure")
    recall = RecallChecksSerializer(source="rrs.procedure")
    frequency = CheckSerializer(source="frequency.check")
    frequency_needed_mw = serializers.FloatField(
        source="frequency.still_needed_mw", help_text="The need, less what is instructed for it and has not arrived."
    )
    non_spin_advised = serializers.BooleanField(source="non_spin.is_advised")
    recommended_level = serializers.CharField(source="condition.recommended", allow_null=True)
    eea_required = serializers.BooleanField()
    conditions = serializers.DictField()


class NonSpinResourceSerializer(serializers.Serializer):
    resource = serializers.CharField()
    qse = serializers.CharField(source="resource.qse")
    kind = serializers.CharField(source="resource.kind")
    status = serializers.CharField(allow_null=True)
    is_stale = serializers.BooleanField()
    undeployed_mw = serializers.FloatField()
    deployed_mw = serializers.FloatField()
    is_recalled = serializers.BooleanField(help_text="It stays deployed until its minimum run time is over.")


class GridConditionSerializer(serializers.Serializer):
    level = serializers.ChoiceField(GridLevel.choices)


class AllocationSerializer(serializers.Serializer):
    qse = serializers.CharField()
    mw = serializers.FloatField()


class NoteSerializer(ModelBody):
    written_by = serializers.CharField()

    class Meta:
        model = Note
        fields = ["id", "text", "written_by", "written_at"]


class ReviewSerializer(ModelBody):
    reviewed_by = serializers.CharField()

    class Meta:
        model = Review
        fields = ["text", "reviewed_by", "reviewed_at"]


class DecisionSerializer(ModelBody):
    decided_by = serializers.CharField(source="decider")
    mw = serializers.FloatField(allow_null=True)
    sequence = serializers.IntegerField(source="snapshot_id", allow_null=True)
    rulebook = serializers.CharField(source="parameters.rulebook")
    parameters = serializers.DictField(source="parameters.values")
    checks = CheckSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())
    conditions = serializers.DictField()
    allocations = AllocationSerializer(many=True)
    instructions = InstructionSerializer(many=True)
    notes = NoteSerializer(many=True)
    review = ReviewSerializer(allow_null=True)

    class Meta:
        model = Decision
        exclude = ["snapshot"]
