import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from watchers import posix, started, wait_for

import streamstates as ss
from streamstates.live import checkpoint
from streamstates.storage import model_file

pytestmark = pytest.mark.usefixtures("in_tmp")


def test_alarms_are_those_of_the_library_with_their_place(watch, table):
    found, err = watch(table)
    expected = ss.Detector().update(table[["a", "b"]], table["time"]).query("alarm")
    assert [alarm["reason"] for alarm in found] == expected["reason"].tolist()
    assert [(alarm["row"], alarm["line"]) for alarm in found] == [(400, 402), (900, 902)]
    assert found[0]["time"] == "2024-01-01T06:40:00" and found[0]["values"] == {"a": 50, "b": 1}
    assert "Watching 'a', 'b'" in err and "2 alarms in 1,000 rows" in err


def test_json_lines_with_a_missing_value(watch, table):
    table.loc[400, "b"] = np.nan
    found, _ = watch(table.to_json(orient="records", lines=True, date_format="iso"))
    assert [alarm["line"] for alarm in found] == [401, 901] and found[0]["values"] == {"a": 50, "b": None}


def test_bare_numbers_need_no_header(watch, table):
    assert [alarm["row"] for alarm in watch(table["a"].to_csv(index=False, header=False))[0]] == [400]


def test_bad_lines_are_reported_by_number_and_skipped(watch, table):
    lines = table.to_csv(index=False).splitlines()
    lines[50:50] = ["2024-01-01 00:48:30,oops,1,fine", "1,2,3,4,5,6", "2024-01-01 00:48:40,inf,1,fine"]
    found, err = watch("\n".join(lines))
    assert all(f"Skipped line {line}." in err for line in (51, 52, 53))
    assert [(alarm["row"], alarm["line"]) for alarm in found] == [(400, 405), (900, 905)]


def test_two_runs_with_a_checkpoint_equal_one(watch, table):
    first, _ = watch(table[:850], "--model", "m", "--columns", "b", "--sensitivity", "0.5")
    second, _ = watch(table[850:].iloc[:, ::-1], "--model", "m")
    whole, _ = watch(table, "--columns", "b", "--sensitivity", "0.5")
    assert [a | {"line": 0} for a in first + second] == [a | {"line": 0} for a in whole] != []
    assert ss.load("m").n_rows_ == 1000


def test_each_group_has_its_own_detector(watch, table):
    both = pd.concat([table.assign(site="x"), table.assign(site="y", a=1000 + table["b"])]).sort_values("time")
    found = [*watch(both[:1000], "--group", "site", "--model", "m")[0]]
    found += watch(both[1000:], "--group", "site", "--model", "m")[0]
    assert sorted((alarm["row"], alarm["group"]) for alarm in found) == [(400, "x"), (900, "x"), (900, "y")]
    assert "with --group site" in watch(table, "--model", "m", status=2)[1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sensitivity", "0"], "--sensitivity must be"),
        (["--every", "-1"], "--every must be"),
        (["--columns", "nope"], "nope"),
        (["--columns", "note"], "note"),
        (["--model", "no/such/m"], "folder does not exist"),
        (["--model", "rows.txt"], "not a whole streamstates model"),
    ],
)
def test_a_bad_option_is_refused_clearly(watch, table, flags, words):
    found, err = watch(table, *flags, status=2)
    assert not found and words in err.splitlines()[-1]


def test_a_checkpoint_that_does_not_suit_is_left_as_it_was(watch, table, tmp_path):
    for model, words in (ss.EMM(1.0), "not a detector"), (ss.Detector(), "other"):
        ss.save(model.fit(pd.DataFrame({"other": [1.0, 2.0]})), "m")
        before = (tmp_path / "m").read_bytes()
        assert words in watch(table, "--model", "m", status=2)[1]
        assert (tmp_path / "m").read_bytes() == before


def test_no_rows_leave_no_checkpoint(watch):
    assert "0 rows" in watch("", "--model", "m")[1] and not os.path.exists("m")
    assert "no numeric column" in watch("name\nx\ny\n", status=2)[1]


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_an_alarm_comes_while_the_pipe_is_open_and_a_signal_saves(table, stop):
    lines = table[:401].to_csv(index=False).splitlines(keepends=True)
    with started("--model", "m", "--every", "1000") as process:
        print(*lines[:300], sep="", end="", file=process.stdin, flush=True)
        wait_for(lambda: os.path.exists("m"))
        print(*lines[300:], sep="", end="", file=process.stdin, flush=True)
        assert json.loads(process.stdout.readline())["row"] == 400
        assert ss.load("m").n_rows_ < 401
        process.send_signal(getattr(signal, stop))
        assert process.wait() == 128 + getattr(signal, stop) and "Traceback" not in process.stderr.read()
    assert ss.load("m").n_rows_ == 401


@posix
def test_a_growing_file_is_followed_and_saved_while_it_is_quiet(table):
    table[:300].to_csv("log.csv", index=False)
    with started("log.csv", "--follow", "--model", "m", "--every", "0.5") as process:
        wait_for(lambda: os.path.exists("m"))
        table[300:500].to_csv("log.csv", index=False, header=False, mode="a")
        assert json.loads(process.stdout.readline())["row"] == 400
        wait_for(lambda: ss.load("m").n_rows_ == 500)


# The parent imports once and forks a watch for each kill, which spares the test many start-ups.
KILLER = """
import contextlib, os, random, signal, sys, time
import numpy as np
import streamstates as ss
from streamstates.commands.cli import main

noise = np.random.default_rng(0).normal(size=(3000, 8))
np.savetxt("start.csv", noise, "%.4f", ",")
main(["watch", "start.csv", "--model", "m"])
rows = open("start.csv", "rb").read()
random.seed(0)
for _ in range(10):
    before, (outlet, inlet) = ss.load("m").n_rows_, os.pipe()
    if not (child := os.fork()):
        sys.stdin = open(outlet)
        os.close(inlet)
        os._exit(main(["watch", "--model", "m", "--every", "0"]))
    os.set_blocking(inlet, False)
    stamp, end = os.stat("m").st_mtime_ns, None
    while end is None or time.monotonic() < end:
        with contextlib.suppress(BlockingIOError):
            os.write(inlet, rows[: rows.index(b"\\n", 400) + 1])
        if end is None and os.stat("m").st_mtime_ns != stamp:
            end = time.monotonic() + random.uniform(0, 0.1)
        assert os.waitpid(child, os.WNOHANG) == (0, 0), 'watch ended by itself'
        time.sleep(0.001)
    os.kill(child, signal.SIGKILL)
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    os.close(inlet), os.close(outlet)
    assert ss.load("m").n_rows_ > before
    ss.load("m").update(noise[:10])
print("survived")
"""


@posix
@pytest.mark.slow
def test_killing_at_random_moments_never_leaves_a_checkpoint_that_does_not_load():
    run = subprocess.run([sys.executable, "-c", KILLER], capture_output=True, text=True, timeout=300)
    assert run.stdout.endswith("survived\n"), run.stderr[-2000:]


def test_a_restart_on_the_same_growing_file_repeats_nothing(watch, table):
    first, second = (watch(rows, "--model", "m")[0] for rows in (table[:600], table))
    assert first + second == watch(table)[0] and len(second) == 1 and ss.load("m").n_rows_ == 1000
    assert watch(None, "--model", "m")[0] == [] and ss.load("m").n_rows_ == 1000


def test_a_file_that_was_rotated_is_finished_and_one_that_was_replaced_is_read_anew(watch, table):
    watch(table[:300], "--model", "m")
    table[:600].to_csv("rows.txt.1", index=False)
    found, err = watch(table[600:], "--model", "m")
    assert [alarm["row"] for alarm in found] == [400, 900] and "was rotated" in err
    later = table.assign(time=table["time"] + pd.Timedelta(minutes=1000))
    assert "not the input that was read last" in watch(later, "--model", "m")[1] and ss.load("m").n_rows_ == 2000


@posix
def test_follow_follows_a_rotation(table):
    table[:300].to_csv("log.csv", index=False)
    with started("log.csv", "--follow", "--model", "m", "--every", "0.1") as process:
        wait_for(lambda: os.path.exists("m"))
        os.rename("log.csv", "log.csv.1")
        table[300:500].to_csv("log.csv", index=False)
        assert json.loads(process.stdout.readline())["row"] == 400


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_alarms_that_could_not_be_written_come_again(watch, table):
    watch(table[:300], "--model", "m")
    table.to_csv("rows.txt", index=False)
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "streamstates", "watch", "rows.txt", "--model", "m"]
        failed = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert failed.returncode == 2 and "Cannot write the alarms" in failed.stderr
    assert [alarm["row"] for alarm in watch(None, "--model", "m")[0]] == [400, 900]


def test_a_checkpoint_larger_than_the_usual_limit_is_resumed(watch, table, monkeypatch):
    monkeypatch.setattr(model_file, "_DEFLATE_UP_TO", 1000)
    monkeypatch.setattr(checkpoint, "_LEAST_LIMIT", 1000)
    watch(table[:600], "--model", "m")
    assert [alarm["row"] for alarm in watch(table, "--model", "m")[0]] == [900]


RESTARTS = """
import json, os, random, signal, sys, time
import numpy as np
from streamstates.commands.cli import main

kills, rng = int(sys.argv[1]), np.random.default_rng(0)
values = rng.normal(size=(400 * kills + 400, 2))
values[rng.integers(300, len(values), 2 * kills), 0] += 40
data = ("a,b\\n" + "".join(f"{a:.3f},{b:.3f}\\n" for a, b in values)).encode()

def run(out, *flags):
    if not (child := os.fork()):
        os.dup2(os.open(out, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 1)
        os._exit(main(["watch", "log.csv", *flags]))
    return child

def alarms(out):
    return list({alarm["id"]: alarm for alarm in map(json.loads, open(out))}.values())

with open("log.csv", "wb", buffering=0) as log:
    random.seed(0)
    done = log.write(data[:3000])
    main(["watch", "log.csv", "--model", "warm"])  # so that the children have all that they need loaded
    for _ in range(kills):
        child = run("broken", "--follow", "--model", "m", "--every", "0")
        for _ in range(10):
            done += log.write(data[done : done + random.randrange(900)])  # also in mid-line
            time.sleep(random.uniform(0, 0.05))
        os.kill(child, signal.SIGKILL)
        assert os.waitpid(child, 0)[1] == signal.SIGKILL
    log.write(data[done:])
assert os.waitpid(run("broken", "--model", "m"), 0)[1] == os.waitpid(run("whole"), 0)[1] == 0
assert alarms("broken") == alarms("whole")
assert len(alarms("whole")) >= min(kills // 2, 20)  # spikes that keep coming become usual
print(len(alarms("whole")), "alarms agree")
"""


@posix
@pytest.mark.slow
def test_random_kills_and_restarts_give_the_alarms_of_one_unbroken_run():
    kills = os.environ.get("KILLS", "8")
    run = subprocess.run([sys.executable, "-c", RESTARTS, kills], capture_output=True, text=True, timeout=600)
    assert run.stdout.endswith("alarms agree\n"), run.stderr[-2000:]
