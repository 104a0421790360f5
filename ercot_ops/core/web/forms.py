"""Forms check shapes and show refusals. They never save: a view hands their data to an operation."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from typing import Any
from uuid import uuid4

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from ercot_ops.core.errors import Conflict, InvalidInput
from ercot_ops.core.locks import Busy


class FormRenderer(TemplatesSetting):
    form_template_name = "core/forms/form.html"
    field_template_name = "core/forms/field.html"


class OnceForm(forms.Form):
    """Carries an idempotency key, so that a double click or a resent page counts once."""

    key = forms.CharField(max_length=64, initial=lambda: uuid4().hex, widget=forms.HiddenInput)


def text_field(label: str, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=2000, widget=forms.Textarea({"rows": 2}), **options)


def amount_field(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, min_value=0.1, max_value=100_000, widget=forms.NumberInput({"step": "any"}))


class TextForm(OnceForm):
    text = text_field("Note")

    def __init__(self, *args: Any, label: str = "Note", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["text"].label = label


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"})
    default_validators = [MinValueValidator(date(1990, 1, 1)), MaxValueValidator(date(2999, 12, 31))]


class InstantField(forms.DateTimeField):
    widget = forms.DateTimeInput({"type": "datetime-local"})

    def to_python(self, value: Any) -> datetime | None:
        instant = super().to_python(value)
        if instant and not 1990 <= instant.year <= 2999:
            raise ValidationError("Give a time from 1990 to 2999.")
        return instant and instant.astimezone(UTC)


class IdsField(forms.TypedMultipleChoiceField):
    """The operation judges the ids, because what they name may have changed since the page was drawn."""

    def __init__(self, **options: Any) -> None:
        super().__init__(coerce=int, **options)

    def valid_value(self, value: str) -> bool:
        return value.isdecimal() and len(value) < 18


class AcknowledgeForm(forms.Form):
    ids = IdsField(required=False)


class SeveralFiles(forms.ClearableFileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = SeveralFiles

    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        clean_one = super().clean
        return [clean_one(file, initial) for file in data or [None]]


def submitted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


@contextmanager
def showing_refusals(form: forms.BaseForm) -> Iterator[None]:
    """Put an operation's refusal on the form, and carry on after the `with` block."""

    def show(field: str | None, message: str) -> None:
        form.add_error(field if field in form.fields and not form[field].is_hidden else None, message)

    try:
        yield
    except (InvalidInput, Conflict) as refusal:
        show(refusal.field, refusal.message)
    except Busy:
        show(None, "Other work is holding this up, and nothing was stored. Send it again in a moment.")
    except ValidationError as error:
        for field, messages in getattr(error, "message_dict", {None: error.messages}).items():
            show(field, " ".join(messages))


def form_page(request: HttpRequest, form: forms.BaseForm, *, title: str, button: str, **more: Any) -> HttpResponse:
    return render(request, "core/form_page.html", {"form": form, "title": title, "button": button, **more})
