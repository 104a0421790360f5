"""The product's settings, kept away from the data, database and Redis of whoever runs the tests."""

import atexit
import os
import shutil
import tempfile

# A reader loads these settings too and is killed before it can clear up, so its folder goes inside its parent's.
_folder = tempfile.mkdtemp(prefix="ercot-ops-tests-", dir=os.environ.get("TESTS_FOLDER"))
os.environ["TESTS_FOLDER"] = _folder
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
for _name in [name for name in os.environ if name.startswith("ERCOT_OPS_")] + ["DATABASE_URL", "REDIS_URL"]:
    os.environ.pop(_name, None)
os.environ["ERCOT_OPS_DATA_DIR"] = _folder
os.environ["ERCOT_OPS_ERCOT_URL"] = "unset:"  # a test that follows ERCOT names a server of its own

from ercot_ops.settings import *  # noqa: E402, F403
from ercot_ops.settings import DATABASES, MIDDLEWARE, env  # noqa: E402

if "TEST_DATABASE_URL" in os.environ:
    DATABASES["default"] = env.db("TEST_DATABASE_URL")
else:
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}  # a file, so that threads can race for it

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
MIDDLEWARE.remove("ercot_ops.core.web.middleware.static_files")  # slow to set up; the journeys cover it
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = False
