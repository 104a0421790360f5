"""Django settings. Everything an installation changes comes from the environment; see docs/installing.md."""

from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import environ

from ercot_ops import __version__
from ercot_ops.core import redis_url
from ercot_ops.core.capped.caps import Caps
from ercot_ops.core.data_folder import data_folder, stored_secret_key

env = environ.Env()

DATA_DIR = data_folder()
DEMO = env.bool("ERCOT_OPS_DEMO", default=False)
DEBUG = env.bool("ERCOT_OPS_DEBUG", default=False)
SECRET_KEY = env.str("ERCOT_OPS_SECRET_KEY", default="") or stored_secret_key(DATA_DIR)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ERCOT_OPS_ALLOWED_HOSTS", default=[])]
REDIS_URL = env.str("REDIS_URL", default="")
HTTPS = env.bool("ERCOT_OPS_HTTPS", default=not DEBUG)
TOKEN_REQUESTS_PER_MINUTE = env.int("ERCOT_OPS_TOKEN_REQUESTS_PER_MINUTE", default=6000)
READ_CAPS = Caps.from_environment()
FOLLOW_ERCOT = env.bool("ERCOT_OPS_FOLLOW_ERCOT", default=False)
ERCOT_URL = env.str("ERCOT_OPS_ERCOT_URL", default="https://www.ercot.com/api/1/services/read/dashboards")

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "servestatic",
    "django_htmx",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "ercot_ops.core",
    "ercot_ops.market",
    "capacity_monitor",
    "deployments",
    "settlements",
    *(["ercot_ops.simulator"] if DEMO else []),
]

MIDDLEWARE = [
    "ercot_ops.core.web.middleware.every_response",
    "django.middleware.security.SecurityMiddleware",
    "ercot_ops.core.web.middleware.static_files",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "ercot_ops.urls"
ASGI_APPLICATION = "ercot_ops.asgi.application"

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db("DATABASE_URL")
    if env.str("DATABASE_URL", default="")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "ercot-ops.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # A writer that starts as a reader cannot wait for the lock, and fails at once when another has it.
        "transaction_mode": "IMMEDIATE",
        "timeout": 20,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    DATABASES["default"]["CONN_HEALTH_CHECKS"] = True
    DATABASES["default"]["OPTIONS"] = {"connect_timeout": 5, **DATABASES["default"].get("OPTIONS", {})}
    if env.bool("ERCOT_OPS_POOL_CONNECTIONS", default=False):  # the web process, whose threads last one request
        DATABASES["default"]["OPTIONS"]["pool"] = {"min_size": 2, "max_size": 16, "timeout": 5, "reconnect_timeout": 5}
    else:
        DATABASES["default"]["CONN_MAX_AGE"] = 300
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "core.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
# By name and address together, so that a stranger cannot lock an operator out of the control room.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = AXES_VERBOSE = AXES_ENABLE_ADMIN = False
AXES_LOCKOUT_TEMPLATE = "429.html"
AXES_SENSITIVE_PARAMETERS = ["code"]

SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = HTTPS
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = HTTPS
SECURE_HSTS_SECONDS = 365 * 86_400 * HTTPS
SECURE_REDIRECT_EXEMPT = ["^(healthz|readyz|metrics)$"]
LOGIN_URL = "sign-in"
LOGOUT_REDIRECT_URL = "sign-in"
# Browsers share cookies between ports, so a demo beside a real instance must not reuse its names.
SESSION_COOKIE_NAME = "ercot_ops_demo_session" if DEMO else "ercot_ops_session"
CSRF_COOKIE_NAME = "ercot_ops_demo_csrf" if DEMO else "ercot_ops_csrf"
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 1024 * 1024
DATA_UPLOAD_MAX_NUMBER_FILES = 250  # ERCOT posts a day's 15-minute prices in 192
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5000  # the Non-Spin form has a box for each Resource

USE_TZ = True
TIME_ZONE = "America/Chicago"
USE_I18N = False

# A wheel carries the templates and static files inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).resolve().parent
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
_PLOTLY = find_spec("plotly")
assert _PLOTLY
assert _PLOTLY.origin

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["ercot_ops.core.web.tags", "django.templatetags.static"],
        },
    }
]
FORM_RENDERER = "ercot_ops.core.web.forms.FormRenderer"

STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static", ("plotly", Path(_PLOTLY.origin).parent / "package_data")]
SERVESTATIC_USE_FINDERS = True  # nothing to collect after an install or an upgrade

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "ercot_ops.core.api.access.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["ercot_ops.core.api.access.RolePermission"],
    "DEFAULT_THROTTLE_CLASSES": ["ercot_ops.core.api.access.TokenThrottle"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["ercot_ops.core.api.parsers.ShallowJSONParser"],
    "DEFAULT_PAGINATION_CLASS": "ercot_ops.core.api.paging.Paging",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "ercot_ops.core.api.schema.Schema",
    "EXCEPTION_HANDLER": "ercot_ops.core.api.problems.problem_response",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "ercot-ops",
    "DESCRIPTION": "Reserve operations for the ERCOT grid. Independent of ERCOT.",
    "VERSION": __version__,
    "OAS_VERSION": "3.1.0",
    "SERVE_INCLUDE_SCHEMA": False,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
    "POSTPROCESSING_HOOKS": ["ercot_ops.core.api.schema.add_struct_components"],
}

CHANNEL_LAYERS = {
    "default": {
        # RedisChannelLayer drops idle sockets under redis-py 8; this one also resumes after a Redis restart.
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {"hosts": [REDIS_URL], "prefix": "ercot-ops"},
    }
}

CELERY_BROKER_URL = redis_url.for_celery(REDIS_URL)
# Or Celery reconnects for each task. On SQLite, an open connection also keeps the log from being folded back each time.
CELERY_DB_REUSE_MAX = 1000
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
# Beat asks again for any task that is lost, and putting one back while Redis is down would stop the worker.
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 1, "ack_emulation": False}
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_TASK_DEFAULT_QUEUE = "ercot-ops.jobs"
_LIVE_TASKS = ["capacity_monitor.tasks.refresh_monitor", "deployments.tasks.*", "ercot_ops.core.tasks.heartbeat"]
CELERY_TASK_ROUTES = {task: {"queue": "ercot-ops.live"} for task in _LIVE_TASKS}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # a web request never waits for Redis: beat catches up
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
_EVERY_SECONDS = {
    "capacity_monitor.tasks.refresh_monitor": 2,
    "ercot_ops.core.tasks.heartbeat": 2,
    "ercot_ops.market.tasks.advance_sasms": 3,
    "deployments.tasks.watch_desk": 4,
    "deployments.tasks.regulate": 4,
    "capacity_monitor.tasks.follow_ercot": 5,
    "ercot_ops.core.tasks.tend": 15,
    "capacity_monitor.tasks.roll_up": 30,
    "settlements.tasks.score": 30,
    "settlements.tasks.settle_requested": 15,
    "settlements.tasks.fetch_daily": 15,
    "capacity_monitor.tasks.prune_frames": 60,
    "settlements.tasks.thin_history": 300,
}
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": max(seconds, 4)}}
    for task, seconds in _EVERY_SECONDS.items()
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"},
        "json": {"()": "ercot_ops.core.logs.JsonFormatter"},
    },
    "filters": {
        "not_readiness": {
            "()": "django.utils.log.CallbackFilter",
            "callback": lambda record: getattr(record, "status_code", None) != 503,
        }
    },
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": env.str("ERCOT_OPS_LOG_FORMAT", default="plain")}
    },
    "root": {"handlers": ["stderr"], "level": env.str("ERCOT_OPS_LOG_LEVEL", default="WARNING")},
    "loggers": {
        "celery": {"level": "WARNING"},  # at INFO it has two lines for every task
        "httpx": {"level": "WARNING"},
        "django": {"handlers": [], "level": "WARNING"},
        # A refused request, or a "not ready yet", is the caller's news and not the server's.
        "django.request": {"level": "ERROR", "filters": ["not_readiness"]},
    },
}
