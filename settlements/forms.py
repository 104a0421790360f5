from django import forms

from ercot_ops.core.web.forms import DayField, FilesField, InstantField, OnceForm, amount_field, text_field
from settlements.operations import exclusions
from settlements.rules.qualification import LONGEST_PROVISIONAL, TESTS

_SERVICES = [(service.value, service.label) for service in TESTS]


class RunForm(OnceForm):
    day = DayField(label="Operating Day")


class ClaimForm(OnceForm):
    kind = forms.ChoiceField(choices=[(kind.value, kind.label) for kind in exclusions.CLAIMS])
    event = forms.IntegerField(label="Event number", min_value=1, max_value=2**62, required=False)
    starts_at = InstantField(
        label="When (Central time)", required=False, help_text="Blank means when the event started."
    )
    explanation = text_field("What happened")
    documents = FilesField(
        required=False,
        max_length=255,
        help_text="Up to five, of 10 MB each. A failed start needs the log and a record of the failure.",
    )


class DeclarationForm(OnceForm):
    kind = forms.ChoiceField(choices=[(kind.value, kind.label) for kind in exclusions.DECLARED])
    starts_at = InstantField(label="From (Central time)")
    ends_at = InstantField(label="To")
    qse = forms.CharField(label="QSE", max_length=64, required=False, help_text="Blank means every QSE.")
    explanation = text_field("Why", help_text="Every QSE that it covers can read this.")


class FindingForm(forms.Form):
    finding = text_field("Finding")
    approve = forms.TypedChoiceField(
        choices=[("true", "Approve"), ("false", "Reject")],
        coerce="true".__eq__,
        widget=forms.RadioSelect,
        label="Decision",
    )


class QualificationTestForm(OnceForm):
    resource = forms.CharField(max_length=64)
    service = forms.ChoiceField(choices=_SERVICES)
    mw = amount_field("MW")
    window_starts_at = InstantField(label="The eight-hour window starts (Central time)")
    planned_at = InstantField(
        label="The test starts", required=False, help_text="The QSE never sees this. Blank draws a time."
    )
    is_unannounced = forms.BooleanField(label="Unannounced: the QSE does not see the window either", required=False)
    reason = text_field(
        "Reason", help_text="For an unannounced test, what shows that the Resource may not be able to provide."
    )


class ProvisionalForm(forms.Form):
    days = forms.IntegerField(min_value=1, max_value=LONGEST_PROVISIONAL.days, initial=LONGEST_PROVISIONAL.days)
    terms = text_field("Terms")


class RevocationForm(forms.Form):
    reason = text_field("Reason")


class RescoringForm(forms.Form):
    reason = text_field("Reason", help_text="The event's QSE can read this.")


class MeterForm(forms.Form):
    file = forms.FileField(
        label="Meter file",
        help_text="CSV or xlsx, with a Time and an MW column. Times are Central unless they have an offset.",
    )
    service = forms.ChoiceField(choices=_SERVICES[::-1])
    requested_mw = amount_field("Requested, MW")
    instructed_at = InstantField(label="Instructed (Central time)")
    recalled_at = InstantField(label="Recalled")
