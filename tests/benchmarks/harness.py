"""What the benchmarks share. Each `bench_*.py` has a `run()` that yields `Result` rows, and ends with `main(run)`."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SHARED = Path(__file__).parents[3] / "shared/data"  # labelled series that are not bundled


@dataclass
class Result:
    """One row of the table, as text to show."""

    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    _: KW_ONLY
    quality: str = ""
    memory: str = ""


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The best time of `work` in seconds, and its last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def seconds(value: float) -> str:
    """A time in the unit that suits it."""
    unit, size = next(((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if value >= s), ("ns", 1e-9))
    return f"{rounded(value / size)} {unit}"


def rounded(value: float) -> str:
    """A measured figure to two digits, which is all that a shared machine can tell."""
    return f"{float(f'{value:.2g}'):,.12g}"


def race(work: str, ours: float, peer_name: str, peer: float, **notes: str) -> Result:
    """A row that says how many times as fast as a peer we are."""
    return Result(work, seconds(ours), f"{peer_name}: {seconds(peer)}", f"{rounded(peer / ours)}× as fast", **notes)


def cost(work: str, ours: float, peer_name: str, peer: float, **notes: str) -> Result:
    """A row that gives our time as a multiple of a simpler job's."""
    return Result(work, seconds(ours), f"{peer_name}: {seconds(peer)}", f"{rounded(ours / peer)}× its time", **notes)


def _status_mb(field: str) -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1024 for line in lines if line.startswith(field))


def peak_mb() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":  # ru_maxrss would count the parent's memory too
        return _status_mb("VmHWM")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def reset_peak() -> float:
    """Start the peak anew, where the system allows it, and return where it then stands."""
    if sys.platform == "linux":
        Path("/proc/self/clear_refs").write_text("5")
    return peak_mb()


def in_new_process(setup: str, work: str) -> dict[str, float]:
    """Run two pieces of code in a new process: `work`'s `seconds`, its `peak` MB, and the MB that it `added`."""
    code = (
        f"import json, time, harness\n{setup}\n_before, _start = harness.reset_peak(), time.perf_counter()\n{work}\n"
        "print(json.dumps({'seconds': time.perf_counter() - _start, 'peak': harness.peak_mb(),"
        " 'added': harness.peak_mb() - _before}))"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(run.stdout.splitlines()[-1]))


def sticky_walk(rows: int, states: int, columns: int = 8, stay: float = 0.9) -> tuple[NDArray[Any], NDArray[Any]]:
    """Rows with noise 0.1 about separate centres, and the true labels. A move goes to any centre alike."""
    rng = np.random.default_rng(0)
    labels = rng.integers(states, size=rows + 1)[np.cumsum(rng.random(rows) > stay)]
    noise = 0.1 * min(1, (8 / columns) ** 0.5)  # wide rows keep the distance from their centre that 8 columns have
    return rng.uniform(-10, 10, (states, columns))[labels] + rng.normal(0, noise, (rows, columns)), labels


def main(run: Callable[[], Iterable[Result]]) -> None:
    """Print a benchmark's rows as a Markdown table, each as soon as it is measured."""
    print("| Work | streamstates | Peer | Ratio | Quality | Peak memory |\n|---|---|---|---|---|---|")
    for result in run():
        print("| " + " | ".join(astuple(result)) + " |", flush=True)
