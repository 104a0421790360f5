"""The ASGI application: `uvicorn ercot_ops.asgi:application`."""

import gc
import os
import sys
from importlib import import_module

import django
from channels.routing import ProtocolTypeRouter
from django.conf import settings

import ercot_ops.celery  # noqa: F401 - names the settings and connects tasks to the broker
from ercot_ops.core.web.body_limit import limit_body
from ercot_ops.core.web.handler import with_lane

os.environ.setdefault("ERCOT_OPS_POOL_CONNECTIONS", "true")
# A request gives up the GIL at each query. Beside a thread that checks a large file, Python's usual 5 ms to get it back
# would add up to seconds, with SQLite's write lock held.
sys.setswitchinterval(0.0003)
django.setup(set_prefix=False)  # before the URLs, which import the models

application = ProtocolTypeRouter(
    {"http": limit_body(with_lane("/api/v1/telemetry/")), "websocket": import_module(settings.ROOT_URLCONF).sockets}
)

gc.freeze()  # what is loaded by now stays for good, so the collector need never look at it
