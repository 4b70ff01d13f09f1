"""Running programs, and timing rivals fairly: in turns, by the median.

A figure that was not measured is NaN. It passes through arithmetic, and tables show it as absent.
"""

import contextlib
import math
import mmap
import os
import re
import shlex
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / os.environ.get("BUILD", "build")
CORES = len(os.sched_getaffinity(0))
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca plm ^rsh".split()
MPIRUN += "--mca pml ob1 --mca btl self,vader".split()

# A peer this slow, and this many times slower than the best, has lost beyond any noise.
HOPELESS_SECONDS = 10
HOPELESS_FACTOR = 5

LONG_TRIAL_SECONDS = 2  # Such a trial has had time to average out the machine's noise.

WARM_BYTES = 2 << 30
CACHED_BYTES = 1 << 30  # A larger input is read from wherever the system has it.
HUGE_PAGES = "env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1"  # For a peer, as ours has them.

Figures = dict[str, float]  # One run's; "seconds" is the figure that is raced.
Contender = Callable[[], Figures]


class Failed(Exception):
    """A program failed, ran out of time, or gave a wrong answer."""


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_bytes: float  # Of the largest rank.
    output: str
    log: str

    def number(self, pattern: str) -> float:
        """The last number that the program printed where the pattern has its group."""
        found = re.findall(pattern, self.output + self.log, re.M)
        if not found:
            raise Failed(f"nothing matches {pattern!r} in:\n{self.output[-500:]}")
        return float(found[-1])


def execute(
    *command: object,
    ranks: int = 0,
    into: Path | None = None,
    timeout: float | None = None,
    mpirun: Sequence[str] = MPIRUN,
) -> Finished:
    """Runs a command, under mpirun if it has `ranks`, with its standard output `into` a file."""
    words = [str(word) for word in command]
    for word in command:
        if isinstance(word, Path) and word.is_file() and word.stat().st_size < CACHED_BYTES:
            warm_file(word)
    with tempfile.TemporaryDirectory() as folder:
        peaks, output, log = (Path(folder, name) for name in ("peaks", "output", "log"))
        launcher = [*mpirun, "-n", str(ranks)] if ranks else []
        launcher += ["/usr/bin/time", "--format=%M", "--append", f"--output={peaks}"]
        with (into or output).open("wb") as stdout, log.open("wb") as stderr:
            start = time.perf_counter()
            process = subprocess.Popen(
                launcher + words,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                preexec_fn=os.setpgrp,
            )
            finished = await_exit(process, timeout)
            seconds = time.perf_counter() - start
        if not finished:
            raise Failed(f"stopped, unfinished, after {timeout:.0f} s")
        said = log.read_text(errors="replace")
        if process.returncode != 0:
            raise Failed(f"{shlex.join(words)}: status {process.returncode}: {said[-500:]}")
        peak = 1024 * max(map(int, peaks.read_text().split()))
        return Finished(seconds, peak, "" if into else output.read_text(errors="replace"), said)


def await_exit(process: "subprocess.Popen[bytes]", timeout: float | None) -> bool:
    """Ends the process's group if time runs out or this program is interrupted."""
    try:
        process.wait(timeout)
        return True
    except subprocess.TimeoutExpired:
        return False
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
            process.wait()


def warm_memory(size: int) -> None:
    """Touches and frees memory, which the next process then gets.

    A virtual machine may hand idle pages back to its host, and then pays many times over to touch
    them again. Without this, that cost would fall on whichever contender follows a slow one.
    """
    with mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE) as memory:
        with contextlib.suppress(OSError):
            memory.madvise(mmap.MADV_HUGEPAGE)
        memory[:: mmap.PAGESIZE] = bytes(math.ceil(size / mmap.PAGESIZE))


def warm_file(path: Path) -> None:
    """Brings a file into the page cache, so that no contender pays for the disk."""
    with path.open("rb") as file, open(os.devnull, "wb") as nowhere:
        while os.sendfile(nowhere.fileno(), file.fileno(), None, CACHED_BYTES):
            pass


def best_of_three(contender: Contender) -> Contender:
    """Each figure is the least of three trials, each a new process. A long one is not repeated."""

    def run() -> Figures:
        trials = [contender()]
        if trials[0]["seconds"] < LONG_TRIAL_SECONDS:
            trials += [contender(), contender()]
        return {name: min(trial[name] for trial in trials) for name in trials[0]}

    return run


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise Failed(complaint)


def say(message: str) -> None:
    print(f"  [{time.strftime('%T')}] {message}", file=sys.stderr, flush=True)


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(statistics.fmean(logarithms)) if logarithms else math.nan


def least(values: Iterable[float]) -> float:
    return min((value for value in values if not math.isnan(value)), default=math.nan)


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if numerator and denominator else math.nan


@dataclass
class Timing:
    runs: list[Figures] = field(default_factory=list)
    remark: str = ""  # Why there are fewer runs than were asked for.
    failed: bool = False
    spent: float = 0  # Wall-clock seconds, with loading and checking.

    def __getitem__(self, figure: str) -> float:
        return statistics.median(run[figure] for run in self.runs) if self.runs else math.nan

    @property
    def seconds(self) -> float:
        return self["seconds"]


@dataclass
class Race:
    repeats: int
    patience: float
    without: Sequence[str]
    warm_bytes: int
    remarks: list[str] = field(default_factory=list)  # For the next table.
    failures: int = 0  # Of our own programs.
    allowance: float = math.inf  # A contender that has spent this much on a cell is not repeated.

    def __call__(
        self,
        cell: str,
        ours: Mapping[str, Contender],
        peers: Mapping[str, Contender | None] = {},
        repeats: int = 0,
        most_bytes: int = WARM_BYTES,
    ) -> dict[str, Timing]:
        """Runs each contender once per round. An absent peer is None, and gets an empty Timing.

        Where none needs more than `most_bytes`, only that much memory is warmed.
        """
        everyone: dict[str, Contender | None] = {**ours, **peers}
        timings = {name: Timing() for name in everyone}
        for round_number in range(repeats or self.repeats):
            for name, contender in everyone.items():
                timing = timings[name]
                if contender is None or name in self.without or timing.remark:
                    continue
                if round_number > 0:
                    best = least(other.seconds for other in timings.values())
                    timing.remark = self.reason_to_rest(timing, best if name in peers else math.inf)
                if not timing.remark:
                    warm_memory(min(self.warm_bytes, most_bytes))
                    start = time.perf_counter()
                    self.take_turn(contender, timing)
                    timing.spent += time.perf_counter() - start
        times = (f"{name} {t.seconds:.4g} s" for name, t in timings.items() if t.runs)
        say(f"{cell}: {', '.join(times)}")
        self.remarks += [f"{cell}, {name}: {t.remark}" for name, t in timings.items() if t.remark]
        self.failures += sum(timings[name].failed for name in ours)
        return timings

    def reason_to_rest(self, timing: Timing, best: float) -> str:
        done = f"{len(timing.runs)} of {self.repeats} runs"
        if timing.seconds > max(HOPELESS_SECONDS, HOPELESS_FACTOR * best):
            return f"{done}, being over {HOPELESS_FACTOR}x slower than the best"
        if sum(run["seconds"] for run in timing.runs) > self.patience:
            return f"{done}, having used its {self.patience:g} s"
        if timing.spent > self.allowance:
            return f"{done}, having taken over {self.allowance:g} s in all"
        return ""

    @staticmethod
    def take_turn(contender: Contender, timing: Timing) -> None:
        try:
            timing.runs.append(contender())
        except Failed as failure:
            timing.runs.clear()
            timing.remark = "FAILED: " + " ".join(str(failure).split())
            timing.failed = True
            say(timing.remark)
