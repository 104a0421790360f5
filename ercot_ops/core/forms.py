from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError

from ercot_ops.core.models import User
from ercot_ops.core.models.parameters import RULEBOOK_CHOICES, SEAT_CHOICES
from ercot_ops.core.operations.accounts import LONGEST_TOKEN_DAYS
from ercot_ops.core.rules.names import IDENTIFIER
from ercot_ops.core.web.forms import DayField, FilesField, InstantField


def _password_field(label: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, widget=widget, **options)


class NewPasswordForm(forms.Form):
    password = _password_field("New password", help_text="At least 10 characters.")
    password_again = _password_field("The same again")

    def clean_password_again(self) -> str:
        if self.cleaned_data["password_again"] != self.data.get("password"):
            raise ValidationError("The two passwords differ.")
        return ""


def _seat_field(**options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(choices=SEAT_CHOICES, widget=forms.RadioSelect, **options)


class SeatForm(forms.Form):
    seat = _seat_field()


class FirstAdminForm(NewPasswordForm):
    code = forms.CharField(label="Setup code", help_text="The server printed it when it started.")
    username = forms.CharField(max_length=150)
    seat = _seat_field(required=False, help_text="You can change it later, under Setup.")

    field_order = ["code", "username"]


class OwnPasswordForm(NewPasswordForm):
    present_password = forms.CharField(strip=False, widget=forms.PasswordInput)

    field_order = ["present_password"]


def code_field(**options: Any) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"})
    return forms.CharField(label="Authenticator code", max_length=12, widget=widget, **options)


class SecondFactorForm(forms.Form):
    present_password = forms.CharField(strip=False, widget=forms.PasswordInput)
    code = code_field()


class UserForm(forms.Form):
    password = _password_field(
        "New password",
        required=False,
        help_text="Blank leaves it as it is. A user with no password works through API tokens alone.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {**forms.fields_for_model(User, ["username", "name", "role", "qse", "is_active"]), **self.fields}


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100)
    expires_in_days = forms.IntegerField(
        min_value=1, max_value=LONGEST_TOKEN_DAYS, initial=365, required=False, help_text="Blank means never."
    )
    user = forms.ModelChoiceField(User.objects.filter(is_active=True).order_by("username"), empty_label=None)


class ParameterForm(forms.Form):
    value = forms.FloatField()
    citation = forms.CharField(label="Source", max_length=300, help_text="The notice or approval that sets it.")
    effective_at = InstantField(label="From (Central time)", required=False, help_text="Blank means now.")


class UploadForm(forms.Form):
    file = FilesField(
        label="Files", allow_empty_file=True, help_text="CSV, xlsx, zip or ERCOT's XML or JSON, up to 64 MB."
    )
    kind = forms.ChoiceField(required=False, help_text="Needed only where a file's header leaves doubt.")
    qse = forms.RegexField(IDENTIFIER, label="QSE of rows that name none", required=False)
    skip_bad_rows = forms.BooleanField(label="Load the good rows even if others have problems", required=False)

    def offer_kinds(self, titles: Mapping[str, str]) -> None:
        labelled = sorted(((kind, f"{title} ({kind})") for kind, title in titles.items()), key=lambda pair: pair[1])
        self.fields["kind"].choices = [("", "Tell by the columns"), *labelled]  # type: ignore[attr-defined]


class RulebookForm(forms.Form):
    rulebook = forms.ChoiceField(choices=RULEBOOK_CHOICES, widget=forms.RadioSelect)
    first_day = DayField(label="From Operating Day", help_text="What is already recorded keeps its own rulebook.")
