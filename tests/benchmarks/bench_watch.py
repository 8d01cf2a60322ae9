"""The rows a second that `streamstates watch --regimes` keeps up with, from a file and from a local Mosquitto."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from harness import Result, main, rounded, seconds, sticky_walk

import streamstates as ss

sys.path.insert(0, str(Path(__file__).parents[1] / "commands"))
from watchers import Broker, mosquitto_program, started

ROWS = 30_000


def until_last_row(process) -> float:
    """When the alarm of the last row came."""
    next(line for line in process.stdout if json.loads(line)["event"] == "alarm" and "12,345" in line)
    return time.perf_counter()


def run() -> Iterator[Result]:
    table = pd.DataFrame(sticky_walk(ROWS, 4, 4, stay=0.995)[0].round(3), columns=list("abcd"))
    with TemporaryDirectory() as folder:
        ss.save(ss.analyze(table), model := f"{folder}/model.zip")
        table.iloc[-1, 0] = 12_345
        lines = table.to_json(orient="records", lines=True).splitlines()
        Path(folder, "rows.jsonl").write_text("\n".join(lines) + "\n")
        start = time.perf_counter()
        with started(f"{folder}/rows.jsonl", "--regimes", model) as process:
            times = {"a file, with the start of the program": until_last_row(process) - start}
        if mosquitto_program():
            with (
                Broker(Path(folder)) as broker,
                started(f"mqtt://127.0.0.1:{broker.port}/a", "--regimes", model) as process,
            ):
                next(line for line in process.stderr if "ubscribed" in line)
                start = time.perf_counter()
                broker.publish(("a", line) for line in lines)
                times["Mosquitto at QoS 1, with the sender"] = until_last_row(process) - start
    for source, spent in times.items():
        work = f"`watch --regimes`, {ROWS:,} rows of 4 columns from {source}"
        yield Result(work, seconds(spent), quality=f"{rounded(ROWS / spent)} rows a second")


if __name__ == "__main__":
    main(run)
