from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern
from django.views.decorators.cache import never_cache

from ercot_ops.core import switches
from ercot_ops.core.models import User
from ercot_ops.core.roles import Roles

View = Callable[..., HttpResponse]


class Request(HttpRequest):
    """A request that `page` has admitted."""

    user: User


def page(readers: Roles, *, writers: Roles | None = None, switch: str = "") -> Callable[[View], View]:
    """Admit `readers`, and let `writers` (by default the same roles) submit."""

    def decorate(view: View) -> View:
        @never_cache  # the back button must not show old reserves as if they were live
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            if not isinstance(request.user, User):
                if "HX-Request" in request.headers:  # or the sign-in page would land inside a panel
                    return HttpResponse(status=401, headers={"HX-Refresh": "true"})
                return redirect_to_login(request.get_full_path())
            if request.user.role not in (writers if writers and request.method == "POST" else readers):
                raise PermissionDenied
            switches.require(switch)
            return view(request, **arguments)

        return guarded

    return decorate


def behind(switch: str, routes: Iterable[URLPattern]) -> list[URLPattern]:
    """The same routes, each absent while the switch is off."""

    def switched(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            switches.require(switch)
            return view(request, **arguments)

        return guarded

    return [URLPattern(route.pattern, switched(route.callback), route.default_args, route.name) for route in routes]
