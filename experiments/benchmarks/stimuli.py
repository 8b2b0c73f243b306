"""A million stimuli from the telephone model: the whole command, with its file and its report.

python -m experiments.benchmarks.stimuli [STIMULI]
"""

import json
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from experiments.markdown import heading, row

TELEPHONE = Path(__file__).parent.parent / "telephone"
LENGTH = 10_000


def write_model(folder: Path, users: int) -> None:
    """It keeps its links, state weights and data. One user in a hundred is an operator."""
    model = tomllib.loads((TELEPHONE / "model.toml").read_text(encoding="utf-8"))
    model["services"]["call"]["file"] = str(TELEPHONE / "call.toml")
    model["users"]["operator"]["count"] = users // 100
    model["users"]["subscriber"]["count"] = users - users // 100
    profile = tomllib.loads((TELEPHONE / "office.toml").read_text(encoding="utf-8"))
    del profile["users"]["subscriber"]["shares"]
    for name, content in ("model.json", model), ("profile.json", profile):
        (folder / name).write_text(json.dumps(content), encoding="utf-8")


def main(stimuli: int = 1_000_000) -> None:
    print(heading("Users", "Stimuli", "File", "Time"))
    for users in 100, 1_000, 10_000:
        with tempfile.TemporaryDirectory() as name:
            write_model(Path(name), users)
            command = [sys.executable, "-m", "cbre", "usage", "generate", "model.json", "--json"]
            command += ["--profile=profile.json", "--output=scripts.jsonl", f"--length={LENGTH}"]
            command += [f"--count={stimuli // LENGTH}"]
            start = time.perf_counter()
            done = subprocess.run(command, cwd=name, capture_output=True, check=True)
            seconds = time.perf_counter() - start
            size = Path(name, "scripts.jsonl").stat().st_size / 2**20
        drawn = json.loads(done.stdout)["coverage"]["stimuli"]
        print(row(f"{users:,}", f"{drawn:,}", f"{size:.0f} MB", f"{seconds:.1f} s"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
