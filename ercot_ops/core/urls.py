from django.contrib.auth.views import LogoutView
from django.urls import path

from ercot_ops.core.api import accounts as accounts_api
from ercot_ops.core.api import audit as audit_api
from ercot_ops.core.api import imports as imports_api
from ercot_ops.core.api import parameters as parameters_api
from ercot_ops.core.api import seat as seat_api
from ercot_ops.core.views import accounts, audit, health, imports, parameters, sessions

api = [
    path("me/", accounts_api.Me.as_view()),
    path("users/", accounts_api.Users.as_view()),
    path("users/<int:pk>/", accounts_api.UserDetail.as_view()),
    path("tokens/", accounts_api.Tokens.as_view()),
    path("tokens/<int:pk>/", accounts_api.TokenDetail.as_view()),
    path("audit/", audit_api.AuditTrail.as_view()),
    path("audit/verification/", audit_api.Verification.as_view()),
    path("parameters/", parameters_api.Parameters.as_view()),
    path("parameters/changes/", parameters_api.ParameterChanges.as_view()),
    path("rulebook/", parameters_api.RulebookInForce.as_view()),
    path("rulebook/choices/", parameters_api.RulebookChoices.as_view()),
    path("seat/", seat_api.SeatInForce.as_view()),
    path("imports/", imports_api.Imports.as_view()),
    path("imports/<int:pk>/withdrawal/", imports_api.ImportWithdrawal.as_view()),
    path("uploads/", imports_api.Uploads.as_view()),
    path("uploads/<int:pk>/", imports_api.UploadDetail.as_view()),
    path("uploads/<int:pk>/confirm/", imports_api.UploadConfirmation.as_view()),
]

pages = [
    path("healthz", health.alive),
    path("readyz", health.ready),
    path("sign-in/", sessions.SignIn.as_view(), name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("first-admin/", sessions.first_admin, name="first-admin"),
    path("account/", accounts.account, name="account"),
    path("account/password/", sessions.change_password, name="change-password"),
    path("account/second-factor/", sessions.own_second_factor, name="second-factor"),
    path("account/tokens/<int:pk>/revoke/", accounts.revoke_token, name="revoke-token"),
    path("users/", accounts.users, name="users"),
    path("users/new/", accounts.edit_user, name="new-user"),
    path("users/<int:pk>/", accounts.edit_user, name="user"),
    path("audit/", audit.audit_trail, name="audit"),
    path("audit/verification/", audit.verification, name="verify-audit"),
    path("parameters/", parameters.parameters, name="parameters"),
    path("parameters/<slug:key>/", parameters.parameter, name="parameter"),
    path("rulebook/", parameters.rulebook, name="rulebook"),
    path("seat/", parameters.seat, name="seat"),
    path("uploads/", imports.uploads, name="uploads"),
    path("uploads/loaded/", imports.imports, name="imports"),
    path("uploads/loaded/<int:pk>/withdrawal/", imports.withdrawal, name="withdraw-import"),
    path("uploads/<int:pk>/", imports.upload, name="upload"),
]
