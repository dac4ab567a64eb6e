"""The real command, in processes of its own."""

import os
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]


@dataclass
class Installation:
    data: Path
    program: tuple = (sys.executable, str(CHECKOUT / "manage.py"))
    import_path: str = ""

    def _process(self, arguments):
        environment = {**os.environ, "HRVSTUDY_DATA_DIR": str(self.data), "PYTHONPATH": self.import_path}
        environment.pop("DJANGO_SETTINGS_MODULE", None)
        return {
            "args": [*self.program, *map(str, arguments)],
            "env": environment,
            "cwd": self.data.parent,
            "text": True,
        }

    def run(self, *arguments, fails=False):
        done = subprocess.run(**self._process(arguments), capture_output=True, timeout=300)
        assert bool(done.returncode) == fails and "Traceback" not in done.stderr, done.stderr
        return done

    @contextmanager
    def serving(self, *arguments):
        log = self.data.parent / "serve.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                **self._process(["serve", "--port", 0, *arguments]), stdout=output, stderr=output
            )
        try:
            address = wait_until(lambda: re.search(r"http://127.0.0.1:\d+", log.read_text()), log.read_text)[
                0
            ]
            server = Server(process, address, log)
            wait_until(server.is_healthy, log.read_text)
            yield server
        finally:
            process.terminate()
            process.wait(30)


@dataclass
class Server:
    process: subprocess.Popen
    address: str
    log: Path

    @property
    def setup_link(self):
        found = re.search(r"http\S+/setup/\S+", self.log.read_text())
        return found and found[0]

    def get(self, path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            self.address + path, timeout=60
        ) as answer:
            return answer.read()

    def is_healthy(self):
        try:
            return self.get("/healthz")
        except OSError:
            return False


def wait_until(holds, explain=str, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := holds()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.05)
    return outcome
