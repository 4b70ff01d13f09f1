"""What the tests of gengine's commands share: a plug-in to steer it, daemons, and their clients."""

import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

from harness import GENGINE, ROOT, Case

PATIENCE = 60


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.01)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def descendants(pid, name):
    """The processes below one that run the program of this name."""
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in map(int, listing.read_text().split()):
            found += [child] * (Path(f"/proc/{child}/comm").read_text().strip() == name)
            found += descendants(child, name)
    return found


class Connection:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.lines = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()

    def close(self):
        self.lines.close()
        self.socket.close()

    def send(self, request):
        line = request if isinstance(request, bytes) else json.dumps(request).encode()
        self.socket.sendall(line + b"\n")

    def receive(self):
        """The final reply, with all the rows or text that came before it; None at the end."""
        body = {}
        for line in self.lines:
            message = json.loads(line)
            if "ok" in message:
                return {**message, **body}
            for key, value in message.items():
                body[key] = body[key] + value if key in body else value
        return None

    def ask(self, request):
        self.send(request)
        return self.receive()


def job(algorithm, options=None, **members):
    return {"version": 1, "command": "run", "algorithm": algorithm, "options": options, **members}


class Daemon:
    def __init__(self, process, path):
        self.process = process
        self.path = path

    def connect(self):
        return Connection(self.path)

    def status(self):
        with self.connect() as connection:
            return connection.ask({"command": "status"})

    def is_ready(self):
        assert self.process.poll() is None, self.process.stderr.read()
        try:
            return self.status() is not None
        except (FileNotFoundError, ConnectionError):
            return False

    def await_jobs(self, running, waiting=0):
        def has_them():
            status = self.status()
            return (status["running"] or {}).get("algorithm"), len(status["queue"])

        wait_until(lambda: has_them() == (running, waiting), f"{running} and {waiting} more")

    def ranks(self):
        return descendants(self.process.pid, GENGINE.name)

    def launchers(self):
        """Open MPI 5's mpirun goes on as prterun."""
        return descendants(self.process.pid, "mpirun") + descendants(self.process.pid, "prterun")

    def end(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
        self.process.communicate(timeout=PATIENCE)


class EngineCase(Case):
    def compile_plugin(self, source, name="plugin.so"):
        include = ROOT / "engine" / "include"
        self.call("cc", "-shared", "-fPIC", "-I", include, source, "-o", name)
        return self.folder / name

    def probe(self):
        """The options that load plugins/probe.c."""
        source = Path(__file__).parent / "plugins" / "probe.c"
        return "--plugin", self.compile_plugin(source, "probe.so")

    def start(self, *arguments, before=(), env=None):
        return subprocess.Popen(
            [str(word) for word in (*before, GENGINE, *arguments)],
            cwd=self.folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )

    def serve(self, bundle, *options, env=None):
        path = self.folder / "graph.socket"
        daemon = Daemon(self.start("serve", bundle, "--socket", path, *options, env=env), path)
        self.addCleanup(daemon.end)
        wait_until(daemon.is_ready, "the daemon")
        return daemon

    def stop(self, daemon):
        """Stops a daemon, and asserts that it ends well, which a sanitizer's report prevents."""
        self.gengine("stop", "--socket", daemon.path)
        self.assertFalse(daemon.path.exists())
        self.assertEqual(daemon.process.wait(PATIENCE), 0, daemon.process.stderr.read())
