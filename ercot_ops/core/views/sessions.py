from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash, user_login_failed
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone

from ercot_ops.core.forms import FirstAdminForm, OwnPasswordForm, SecondFactorForm, code_field
from ercot_ops.core.operations import accounts, second_factor
from ercot_ops.core.queries.accounts import needs_first_admin
from ercot_ops.core.queries.parameters import seat_in_force
from ercot_ops.core.roles import PEOPLE
from ercot_ops.core.web import slots
from ercot_ops.core.web.access import Request, page
from ercot_ops.core.web.forms import form_page, showing_refusals, submitted


class SignInForm(AuthenticationForm):
    code = code_field(required=False, help_text="Only if you have set up a second factor.")
    error_messages = {**AuthenticationForm.error_messages, "invalid_login": "The username, password or code is wrong."}

    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if user.role not in PEOPLE:
            raise ValidationError("A feed account works through the API alone.")
        if not second_factor.admits(user, self.cleaned_data.get("code", ""), timezone.now()):
            # It counts toward the lockout, and does not give away that the password was right.
            user_login_failed.send(sender=__name__, credentials={"username": user.username}, request=self.request)
            raise self.get_invalid_login_error()


class SignIn(LoginView):
    form_class = SignInForm
    template_name = "core/sign_in.html"

    def get_default_redirect_url(self) -> str:
        return slots.tabs("main", getattr(self.request.user, "role", ""))[0][1]

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.method == "GET" and needs_first_admin():
            return redirect("first-admin")
        self.extra_context = {"is_demo": settings.DEMO}
        return super().dispatch(request, *args, **kwargs)


def first_admin(request: HttpRequest) -> HttpResponse:
    if not needs_first_admin():
        return redirect("sign-in")
    form = FirstAdminForm(submitted(request), initial={"code": request.GET.get("code"), "seat": seat_in_force().name})
    if form.is_valid():
        with showing_refusals(form):
            given = {name: form.cleaned_data[name] for name in ("code", "username", "password", "seat")}
            login(request, accounts.create_first_admin(**given), settings.AUTHENTICATION_BACKENDS[-1])
            return redirect("overview")
    lead = "An admin registers QSEs and Resources, adds users and sets parameters."
    return form_page(request, form, title="Create the first admin", button="Create admin", lead=lead)


@page(PEOPLE)
def change_password(request: Request) -> HttpResponse:
    form = OwnPasswordForm(submitted(request))
    if form.is_valid() and not request.user.check_password(form.cleaned_data["present_password"]):
        form.add_error("present_password", "This is not your present password.")
    if form.is_valid():
        with showing_refusals(form):
            user = accounts.update_user(by=request.user, user=request.user, password=form.cleaned_data["password"])
            update_session_auth_hash(request, user)
            messages.success(request, "Your password is changed.")
            return redirect("account")
    return form_page(request, form, title="Change your password", button="Change password")


@page(PEOPLE)
def own_second_factor(request: Request) -> HttpResponse:
    """Turns it on, or off if it is on. Either takes the password and a code."""
    user, form = request.user, SecondFactorForm(submitted(request))
    secret = user.totp_secret or request.session.setdefault("new_totp_secret", second_factor.new_secret())
    if form.is_valid() and not user.check_password(form.cleaned_data["present_password"]):
        form.add_error("present_password", "This is not your present password.")
    if form.is_valid():
        with showing_refusals(form):
            second_factor.toggle(user=user, secret=secret, code=form.cleaned_data["code"], now=timezone.now())
            request.session.pop("new_totp_secret", None)
            messages.success(request, f"Your second factor is {'on' if user.has_second_factor else 'off'}.")
            return redirect("account")
    new = {} if user.has_second_factor else {"secret": secret, "picture": second_factor.qr_code(user, secret)}
    return render(request, "core/second_factor.html", {"form": form, **new})
