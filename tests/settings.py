"""The application's own settings, on a data folder that is thrown away."""

import atexit
import os
import shutil
import tempfile

os.environ["HRVSTUDY_DATA_DIR"] = tempfile.mkdtemp(prefix="hrvstudy-tests-")
atexit.register(shutil.rmtree, os.environ["HRVSTUDY_DATA_DIR"], ignore_errors=True)

from hrvstudy.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
