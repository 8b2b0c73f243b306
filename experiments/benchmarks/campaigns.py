"""Fault campaigns beside their peers, whole-process, on two cores.

python -m experiments.benchmarks.campaigns first-failure   # beside mutmut 3
python -m experiments.benchmarks.campaigns matrix          # beside a fresh run for each fault
"""

import json
import os
import random
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import click

import cbre
from experiments.markdown import heading, row
from experiments.subjects import SUITES, Suite, interpreter

CORES = 2
FRESH_TIMEOUT_IN_SUITES = 10
BY_NAME = {suite.name: suite for suite in SUITES}
# Peers may cache bytecode as they would anywhere, and get the hash order that cbre uses.
ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | {
    "PYTHONHASHSEED": "0"
}
# Collects verdicts in the fresh processes with no help from cbre.
PLUGIN = """
import os
def pytest_runtest_logreport(report):
    with open(os.environ["VERDICTS"], "a") as file:
        print(report.when, report.outcome, ascii(report.nodeid), file=file)
"""
suites_option = click.option(
    "--suite",
    "names",
    multiple=True,
    type=click.Choice(list(BY_NAME)),
    default=("sqlparse", "cachetools"),
)


@click.group()
def main() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])


def timed(command: Sequence[str | Path], root: Path) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(command, cwd=root, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr}")
    return time.perf_counter() - began, done.stdout


def measure(suite: Suite, root: Path, *options: str) -> tuple[float, dict[str, Any]]:
    command = [sys.executable, "-m", "cbre", "measure", "--json", "--all", *options]
    seconds, output = timed([*command, "--", *suite.command()], root)
    return seconds, json.loads(output)


@main.command("first-failure")
@suites_option
def first_failure(names: Sequence[str]) -> None:
    """Every fault of each tool, stopped at its first failing test."""
    mutmut = interpreter("mutmut", ["mutmut>=3.10,<4"]).with_name("mutmut")
    print(heading("Subject", "Tool", "Faults", "Noticed", "Seconds", "Faults a second", "Ratio"))
    for suite in map(BY_NAME.__getitem__, names):
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            peer = _mutmut(mutmut, suite, suite.copy_to(Path(theirs)))
            seconds, result = measure(suite, suite.copy_to(Path(ours)), "--first-failure")
        own = len(result["faults"]), sum(f["noticed"] for f in result["faults"]), seconds
        for tool, (faults, noticed, seconds) in ("mutmut", peer), ("cbre", own):
            rate = faults / seconds
            print(
                row(
                    suite.name,
                    tool,
                    f"{faults:,}",
                    f"{noticed:,}",
                    f"{seconds:.0f}",
                    f"{rate:.1f}",
                    f"{rate / (peer[0] / peer[2]):.2f}",
                ),
                flush=True,
            )


def _mutmut(program: Path, suite: Suite, root: Path) -> tuple[int, int, float]:
    source = f"src/{suite.name}" if suite.src_layout else suite.name
    with (root / "pyproject.toml").open("a") as file:
        file.write(f'\n[tool.mutmut]\nsource_paths = ["{source}"]\n')
    seconds, _ = timed([program, "run", f"--max-children={CORES}"], root)
    _, listing = timed([program, "results", "--all", "true"], root)
    states = Counter(re.findall(r": ([a-z ]+)$", listing, re.MULTILINE))
    if states["not checked"] or not states["killed"]:
        raise click.ClickException(f"mutmut did not finish: {dict(states)}")
    return states.total(), states.total() - states["survived"] - states["no tests"], seconds


class Fresh(NamedTuple):
    passed: set[str]
    unfinished: str | None
    """The test that was running when the process had to be ended."""
    seen: set[str]
    seconds: float


@main.command()
@suites_option
@click.option("--faults", "count", default=100, help="How many of each subject run afresh.")
def matrix(names: Sequence[str], count: int) -> None:
    """Every fault's failing tests from cbre, and a random sample's from fresh processes."""
    columns = "Faults", "cbre, s a fault", "Fresh, s a fault", "Ratio", "Same failing tests"
    print(heading("Subject", *columns))
    for suite in map(BY_NAME.__getitem__, names):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            root = suite.copy_to(folder)
            subject = cbre.Subject(suite.command(), root=root)
            every = [fault.id for fault in cbre.seed(subject, density=None).faults]
            ids = random.Random(0).sample(every, count)
            seconds, result = measure(suite, root)
            original, versions = _fresh_runs(suite, subject, ids, folder)
        differences = [
            f"{suite.name} {fault['id']}: {difference}\n{fault['diff']}"
            for fault in result["faults"]
            if fault["id"] in versions
            and (difference := _difference(fault, original, versions[fault["id"]]))
        ]
        own = seconds / len(every)
        shares = [version.seconds / CORES for version in versions.values()]
        fresh, error = statistics.mean(shares), statistics.stdev(shares) / count**0.5
        print(
            row(
                suite.name,
                f"{len(every):,}",
                f"{own:.3f}",
                f"{fresh:.2f} ± {error:.2f}",
                f"{fresh / own:.1f} ± {error / own:.1f}",
                f"{count - len(differences)} of {count}",
            ),
            flush=True,
        )
        print(*differences, sep="\n", file=sys.stderr)


def _fresh_runs(
    suite: Suite, subject: cbre.Subject, ids: Sequence[str], folder: Path
) -> tuple[Fresh, dict[str, Fresh]]:
    """Only the test command is timed, and the tests' bytecode is cached, as under cosmic-ray."""
    (folder / "verdicts_plugin.py").write_text(PLUGIN)
    for fault in ids:
        cbre.seed(subject, faults=fault, export=folder / fault)
    copies = [shutil.copytree(subject.root, folder / f"copy{job}") for job in range(CORES)]
    original = [_fresh(suite, Path(copy), None) for copy in copies][-1]
    changed = {f.id: f.file for f in cbre.seed(subject, faults=ids).faults}

    def run(fault: str) -> Fresh:
        copy = Path(copies.pop())
        path = copy / changed[fault]
        try:
            for source in folder / fault, Path(subject.root):
                shutil.copy(source / changed[fault], path)
                for cached in path.parent.glob(f"__pycache__/{path.stem}.*"):
                    cached.unlink()
                if source == folder / fault:
                    fresh = _fresh(suite, copy, FRESH_TIMEOUT_IN_SUITES * original.seconds)
            return fresh
        finally:
            copies.append(copy)

    with ThreadPoolExecutor(CORES) as threads:
        return original, dict(zip(ids, threads.map(run, ids), strict=True))


def _fresh(suite: Suite, root: Path, timeout: float | None) -> Fresh:
    log = root.with_suffix(".log")
    log.write_text("")
    env = ENVIRONMENT | {"PYTHONPATH": str(root.parent), "VERDICTS": str(log)}
    command = [*suite.command(), "-p", "verdicts_plugin", "--continue-on-collection-errors"]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began, hung = time.perf_counter(), False
    process = subprocess.Popen(command, cwd=root, env=env, start_new_session=True, **quiet)
    try:
        process.wait(timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        hung = True
    seconds = time.perf_counter() - began
    events = [line.split(" ", 2) for line in log.read_text().splitlines()]
    seen = {run for when, _, run in events if when == "teardown"}
    passed = seen - {run for _, outcome, run in events if outcome != "passed"}
    running = next((run for _, _, run in events if run not in seen), "" if not events else None)
    return Fresh(passed, running if hung else None, seen, seconds)


def _difference(fault: dict[str, Any], original: Fresh, version: Fresh) -> str:
    """A fresh process that hangs gives verdicts only up to there, so only those are compared."""
    known = original.passed
    if version.unfinished:
        known = known & {*version.seen, version.unfinished}
    ours, theirs = set(map(ascii, fault["failed_runs"])) & known, known - version.passed
    if ours == theirs:
        return ""
    return f"only cbre fails {sorted(ours - theirs)[:5]}, only fresh {sorted(theirs - ours)[:5]}"


if __name__ == "__main__":
    main()
