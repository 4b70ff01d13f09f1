"""Runs the unit tests and the end-to-end modules, one module per core at a time.

Usage: run.py [unit[.SUITE]] [test_MODULE[.Class[.test_name]]]...
"""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODULES = ROOT / "test/e2e"
UNIT = "unit"


@dataclass
class Outcome:
    name: str
    passed: int = 0
    failures: list[str] = field(default_factory=list)
    skips: list[str] = field(default_factory=list)
    seconds: float = 0
    cpu_seconds: float = 0


class Results(unittest.TestResult):
    passed = 0

    def addSuccess(self, test: unittest.TestCase) -> None:
        self.passed += 1


def run_unit(name: str) -> Outcome:
    suite = {"CK_RUN_SUITE": name.partition(".")[2]} if name != UNIT else {}
    done = subprocess.run(
        [ROOT / os.environ.get("BUILD", "build") / UNIT],
        env={**os.environ, **suite, "CK_VERBOSITY": "verbose"},
        cwd=ROOT,
        capture_output=True,
        text=True,
        errors="replace",
    )
    outcome = Outcome(name, passed=len(re.findall(r"^\S+:\d+:P:", done.stdout, re.M)))
    if done.returncode != 0 or not outcome.passed:
        outcome.failures = re.findall(r"^\S+:\d+:[FE]:.*", done.stdout, re.M) or [done.stdout]
        outcome.failures[-1] += "\n" + done.stderr
    return outcome


def run_module(name: str) -> Outcome:
    sys.path.insert(0, str(MODULES))
    results = Results()
    unittest.defaultTestLoader.loadTestsFromName(name).run(results)
    failures = [f"{test.id()}\n{trace}" for test, trace in results.failures + results.errors]
    skips = [f"{test.id()}: {reason}" for test, reason in results.skipped]
    return Outcome(name, results.passed, failures, skips)


def run(name: str) -> Outcome:
    start = time.monotonic()
    cpu_start = sum(os.times()[:4])
    environment = dict(os.environ)
    tempfile.tempdir = None
    # Two mpiruns that start together race for one session folder, unless each has its own TMPDIR.
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o1777)  # Some tests act as another user.
        os.environ["TMPDIR"] = tempfile.tempdir = folder
        outcome = run_unit(name) if name.partition(".")[0] == UNIT else run_module(name)
    os.environ.clear()
    os.environ.update(environment)
    outcome.seconds = time.monotonic() - start
    outcome.cpu_seconds = sum(os.times()[:4]) - cpu_start
    return outcome


def main(names: list[str]) -> int:
    names = names or [UNIT, *sorted(path.stem for path in MODULES.glob("test_*.py"))]
    # A background job inherits SIGINT as ignored, and so would the programs that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    outcomes = []
    cores = len(os.sched_getaffinity(0))
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        for future in as_completed([pool.submit(run, name) for name in names]):
            outcome = future.result()
            outcomes.append(outcome)
            verdict = "FAILED" if outcome.failures else "ok"
            times = f"{outcome.seconds:6.1f} s, {outcome.cpu_seconds:5.1f} s of CPU"
            print(f"{outcome.name:28} {verdict:6} {times}", flush=True)
            for failure in outcome.failures:
                print(f"FAILED {failure}", flush=True)
    skips = sorted(skip for outcome in outcomes for skip in outcome.skips)
    for skip in skips:
        print(f"skipped {skip}")
    passed = sum(outcome.passed for outcome in outcomes)
    failed = sum(len(outcome.failures) for outcome in outcomes)
    print(f"{passed} passed, {failed} failed, {len(skips)} skipped")
    return 1 if failed or not (passed or skips) else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
