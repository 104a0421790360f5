from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ercot_ops.core.api.base import ApiView, Body, DetailView, ListView, ModelBody
from ercot_ops.core.errors import InvalidInput
from ercot_ops.core.models import ApiToken, User
from ercot_ops.core.operations import accounts as operations
from ercot_ops.core.queries import accounts
from ercot_ops.core.roles import ADMINS, EVERYONE, PEOPLE


class UserSerializer(ModelBody):
    password = serializers.CharField(write_only=True, required=False, trim_whitespace=False)
    has_second_factor = serializers.BooleanField(read_only=True)

    class Meta:
        model = User
        fields = ["id", "username", "name", "role", "qse", "is_active", "has_second_factor", "password"]
        extra_kwargs = {"username": {"validators": []}, "qse": {"slug_field": "code"}}

    serializer_related_field = serializers.SlugRelatedField


class UserChangeSerializer(UserSerializer):
    has_second_factor = serializers.BooleanField(required=False, help_text="Send false to take it away.")


class TokenSerializer(ModelBody):
    user = serializers.CharField(source="user.username")

    class Meta:
        model = ApiToken
        fields = ["id", "user", "name", "prefix", "created_at", "expires_at", "revoked_at"]


class IssuedTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="Shown this once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "token"]


class NewTokenSerializer(Body):
    name = serializers.CharField(max_length=100, default="", allow_blank=True)
    user = serializers.CharField(required=False, help_text="A username; admins only. Default: the caller.")
    expires_in_days = serializers.IntegerField(
        min_value=1, max_value=operations.LONGEST_TOKEN_DAYS, required=False, help_text="Default: never."
    )


class Me(ApiView):
    readers = EVERYONE
    serializer_class = UserSerializer

    def get(self, request: Request) -> Response:
        """The user behind the token."""
        return self.reply(self.user)


class Users(ListView):
    """Users and their roles."""

    readers = writers = ADMINS
    serializer_class = UserSerializer
    queryset = accounts.users()
    filterset_fields = ["role", "is_active"]
    honours_key = False  # a fingerprint of the body would be a weak hash of the password

    def post(self, request: Request) -> Response:
        """Create a user. Without a password, the user works through tokens alone."""
        return self.reply(operations.create_user(by=self.user, **self.body(UserSerializer)), status=201)


class UserDetail(DetailView):
    """One user."""

    readers = writers = ADMINS
    serializer_class = UserSerializer
    queryset = accounts.users()

    @extend_schema(request=UserChangeSerializer)
    def patch(self, request: Request, pk: int) -> Response:
        """Change or deactivate a user."""
        changes = self.body(UserChangeSerializer, partial=True)
        return self.reply(operations.update_user(by=self.user, user=self.get_object(), **changes))


class Tokens(ListView):
    """Your API tokens; your QSE's, for a QSE user; everyone's, for an admin."""

    readers = writers = PEOPLE
    filter_backends = []
    serializer_class = TokenSerializer
    honours_key = False  # the reply holds a secret, which is never stored

    def get_queryset(self) -> QuerySet[ApiToken]:
        return accounts.tokens_for(self.user)

    @extend_schema(request=NewTokenSerializer, responses={201: IssuedTokenSerializer})
    def post(self, request: Request) -> Response:
        """Issue a token."""
        wanted = self.body(NewTokenSerializer)
        owner = accounts.token_owners_for(self.user).filter(username=wanted.pop("user", self.user)).first()
        if owner is None:
            raise InvalidInput("user", "You cannot issue a token for this user.")
        token, secret = operations.issue_token(by=self.user, user=owner, **wanted)
        return Response({**TokenSerializer(token).data, "token": secret}, status=201)


class TokenDetail(DetailView):
    """One API token."""

    readers = writers = PEOPLE
    serializer_class = TokenSerializer

    def get_queryset(self) -> QuerySet[ApiToken]:
        return accounts.tokens_for(self.user)

    def delete(self, request: Request, pk: int) -> Response:
        """Revoke a token."""
        operations.revoke_token(by=self.user, token=self.get_object(), now=timezone.now())
        return Response(status=204)
