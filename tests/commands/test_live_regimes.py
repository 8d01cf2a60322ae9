"""`watch --regimes` and `Monitor`, from a file, a pipe and a broker."""

import json
import os
import shutil
import subprocess
import zipfile
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from watchers import Broker, mosquitto_program, posix, started

import streamstates as ss
from interrupts import check_interrupts
from streamstates.commands.cli import main
from streamstates.live.sources.source import as_stream

pytestmark = pytest.mark.usefixtures("in_tmp")
ORDER, STAY = [0, 1, 2, 0, 2, 1], 400


def pump(order, seed):
    """Three rhythms, each for `STAY` rows at a time."""
    periods = np.repeat(np.array([10, 22, 48])[order], STAY)
    shake = np.sin(np.cumsum(2 * np.pi / periods)) + np.random.default_rng(seed).normal(0, 0.1, len(periods))
    return pd.DataFrame({"time": pd.date_range("2024-01-01", periods=len(shake), freq="s"), "shake": shake.round(3)})


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    ss.save(ss.analyze(pump(ORDER * 2, 0)), path := tmp_path_factory.mktemp("model") / "model.zip")
    return str(path)


@pytest.fixture
def broker(tmp_path):
    if not mosquitto_program():
        (pytest.fail if os.environ.get("STREAMSTATES_MQTT") == "required" else pytest.skip)(
            "Mosquitto is not installed"
        )
    pytest.importorskip("paho.mqtt")
    return lambda *settings: Broker(tmp_path, *settings)


def check_changes(events, model):
    learned, changes = ss.load(model), [event for event in events if event["event"] in ("regime", "unknown")]
    assert len(changes) == len(ORDER) and len({(e["regime"], k) for e, k in zip(changes, ORDER, strict=True)}) == 3
    for number, change in enumerate(changes):
        assert abs(change["start_row"] - number * STAY) < 30 and change["row"] - change["start_row"] <= learned.delay
        assert change["name"] == learned.profiles[change["regime"]].name
    assert changes[2]["lasts"]["unit"] == "seconds" and changes[2]["lasts"]["median"] == pytest.approx(STAY, abs=40)
    assert changes[2]["next"][0]["regime"] != changes[2]["regime"]


def changes_from(process):
    events = (json.loads(line) for line in process.stdout)
    return list(islice((event for event in events if event["event"] in ("regime", "unknown")), len(ORDER)))


def test_each_change_is_reported_once_from_a_file_as_from_python_in_any_batches(watch, model):
    table = pump(ORDER, 1)
    events, err = watch(table, "--regimes", model)
    check_changes(events, model)
    monitor, own = ss.Monitor(model), []
    for part in np.split(np.arange(len(table)), [1, 2, 390, 401, 1500]):
        own += monitor.update(table.iloc[part])
        ss.save(monitor, "monitor.zip")
        monitor = ss.load("monitor.zip")
    assert [e | {"line": 0} for e in own + monitor.flush()] == [e | {"line": 0} for e in events] and "within" in err


def test_each_change_is_reported_once_from_a_pipe(model):
    with started("--regimes", model) as process:
        print(pump(ORDER, 1).to_csv(index=False), end="", file=process.stdin, flush=True)
        check_changes(changes_from(process), model)


def test_an_unknown_regime_and_the_end_of_an_event_are_told(watch, model):
    table = pump(ORDER, 1)
    table.loc[1000:1399, "shake"] = np.random.default_rng(0).normal(9, 0.5, 400)
    events = watch(table, "--regimes", model)[0]
    [unknown] = [event for event in events if event["event"] == "unknown"]
    alarm = next(event for event in events if event["event"] == "alarm" and event["row"] == 1000)
    [end] = [event for event in events if event.get("alarm") == alarm["id"]]
    assert abs(unknown["start_row"] - 1000) < 40 and end["status"] == "ended" and 400 <= end["rows"] < 480
    assert {key for event in watch(None)[0] for key in event} & {"event", "regime"} == set()


@pytest.mark.slow
def test_an_interrupted_monitor_is_as_it_was(tmp_path):
    rows = pd.DataFrame({"level": np.tile([0.0, 0.1] * 10 + [5.0, 5.1] * 10, 3)})
    monitor = ss.Monitor(ss.analyze(rows))
    monitor.update(rows[:30])
    check_interrupts(monitor, ss.Monitor.update, rows[30:42], tmp_path, every=97)


def await_subscription(process):
    said = ""
    while "Subscribed" not in said:
        line = process.stderr.readline()
        assert line, said
        said += line
    return said


@posix
@pytest.mark.slow
def test_each_change_is_reported_once_from_a_broker_that_restarts(broker, model):
    sent = [
        ("plant/7/readings", line)
        for line in pump(ORDER, 1).to_json(orient="records", lines=True, date_format="iso").splitlines()
    ]
    sent.insert(700, ("plant/7/readings", "{broken"))
    with (
        broker() as server,
        started(
            f"mqtt://127.0.0.1:{server.port}/plant/+/readings", "--regimes", model, "--group-level", "2"
        ) as process,
    ):
        await_subscription(process)
        server.publish(sent[:1000])
        server.__exit__()
        server.__enter__().publish(sent[1000:])
        check_changes(events := changes_from(process), model)
        assert {event["group"] for event in events} == {"7"} and events[-1]["row"] == events[-1]["line"] - 2
        process.terminate()
        assert "Skipped message 701" in process.stderr.read()


@posix
@pytest.mark.slow
def test_bare_numbers_over_tls_with_a_password_that_is_never_shown(broker, tmp_path):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("needs openssl and mosquitto_passwd")
    certificate = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext"
    subprocess.run(["openssl", *certificate.split(), "subjectAltName=IP:127.0.0.1"], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-c", "-b", "users", "anna-7", "s3cret-9"], check=True)
    files = {"certfile": "cert.pem", "keyfile": "key.pem", "password_file": "users"}
    values = np.random.default_rng(0).normal(size=(300, 2)).round(2)
    values[280, 1] = 50
    sent = [(f"pump/{name}", str(x)) for row in values for name, x in zip(("flow", "heat"), row, strict=True)]
    login = {"STREAMSTATES_MQTT_USERNAME": "anna-7", "STREAMSTATES_MQTT_PASSWORD": "s3cret-9"}
    with broker(*(f"{key} {tmp_path / name}" for key, name in files.items())) as server:
        address = f"mqtts://127.0.0.1:{server.port}/pump/#"
        with started(address, **login) as untrusting:
            assert "not trusted" in untrusting.stderr.read()
        with started(address, "--cafile", "cert.pem", "--model", "m", **login) as process:
            said = await_subscription(process)
            server.publish(sent, auth={"username": "anna-7", "password": "s3cret-9"}, tls={"ca_certs": "cert.pem"})
            line = process.stdout.readline()
            assert line, process.stderr.read()
            assert json.loads(line)["reason"].startswith("pump/heat is 50")
            process.terminate()
            said += line + process.stderr.read()
    with zipfile.ZipFile("m") as checkpoint:
        said += checkpoint.read("model.json").decode() + (tmp_path / "m.inbox").read_text("latin-1")
    assert "s3cret-9" not in said and "anna-7" not in said


@pytest.mark.parametrize(
    ("address", "words"), [("mqtt:///plant/#", "needs a host"), ("mqtt://a:b@127.0.0.1/x", "Leave the user")]
)
def test_a_bad_address_is_refused(address, words, capsys):
    assert main(["watch", address]) == 2 and words in capsys.readouterr().err


def test_the_first_rows_may_come_in_uneven_pieces():
    lines = [f"{value:.3f}\n".encode() for value in np.random.default_rng(0).normal(size=300)]
    pieces = [b"level\n" + b"".join(lines[:40]), b"".join(lines[40:63]), b"".join(lines[63:]) + b"99\n"]
    monitor, events = ss.Monitor(), []
    for frame in ss.follow_table(as_stream(iter(pieces))):
        events += monitor.take(frame, frame.attrs["lines"])
    assert [event["row"] for event in events if event["event"] == "alarm"][-1] == 300
