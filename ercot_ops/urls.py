from channels.auth import AuthMiddlewareStack
from channels.routing import URLRouter
from django.conf import settings
from django.urls import include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

import capacity_monitor.urls
import deployments.urls
import ercot_ops.core.urls
import ercot_ops.market.urls
import settlements.urls
from ercot_ops.core.api.problems import unknown_route

# Routes are tried in order, and most requests are telemetry.
APPS = [capacity_monitor.urls, ercot_ops.core.urls, ercot_ops.market.urls, deployments.urls, settlements.urls]

api = [
    *(route for app in APPS for route in app.api),
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path(
        "docs/",
        SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="core/api_reference.html"),
        name="docs",
    ),
    re_path("", unknown_route),
]

urlpatterns = [
    path("api/v1/", include((api, "api"))),
    *(route for app in APPS for route in app.pages),
    *([path("demo/", include("ercot_ops.simulator.urls"))] if settings.DEMO else []),
    *([path("", include("ercot_ops.simulator.downloads"))] if settings.DEMO else []),
]

sockets = AuthMiddlewareStack(URLRouter([*capacity_monitor.urls.sockets, *deployments.urls.sockets]))

handler500 = "ercot_ops.core.api.problems.server_error"
