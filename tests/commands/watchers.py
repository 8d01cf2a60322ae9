"""Ways to run `watch`: in this process, in another, and beside a real Mosquitto on the loopback address."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest

from streamstates.commands.cli import main

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def waves():
    """Two waves with a time column, and spikes at rows 400 and 900."""
    turn = np.arange(1000) * np.pi / 10
    frame = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=1000, freq="min")})
    frame = frame.assign(a=np.sin(turn).round(3), b=np.cos(turn).round(3), note="fine")
    frame.loc[400, "a"], frame.loc[900, "b"] = 50, -70
    return frame


def watch_here(capsys, text, *flags, status=0):
    if text is not None:
        with open("rows.txt", "w") as file:
            file.write(text if isinstance(text, str) else text.to_csv(index=False))
    assert main(["watch", "rows.txt", *flags]) == status
    out, err = capsys.readouterr()
    return [json.loads(line) for line in out.splitlines()], err


@contextlib.contextmanager
def started(*flags, **environment):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-m", "streamstates", "watch", *flags]
    with subprocess.Popen(command, text=True, env=os.environ | environment, **pipes) as process:
        limit = threading.Timer(120, process.kill)
        limit.start()
        try:
            yield process
        finally:
            limit.cancel()
            process.kill()


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.005)


def mosquitto_program():
    return shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


class Broker:
    """A Mosquitto that keeps its sessions in `folder`, with some more `settings`."""

    def __init__(self, folder, *settings):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        lines = [f"listener {self.port} 127.0.0.1", "persistence true", f"persistence_location {folder}/"]
        lines += ["max_queued_messages 0", *(settings or ["allow_anonymous true"])]
        lines += ["user root"] if os.geteuid() == 0 else []
        self._config = folder / "mosquitto.conf"
        self._config.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        self._process = subprocess.Popen([mosquitto_program(), "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._answers)
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def publish(self, messages, **options):
        """Send pairs of a topic and a payload at QoS 1."""
        from paho.mqtt.publish import multiple

        multiple([(topic, payload, 1, False) for topic, payload in messages], "127.0.0.1", self.port, **options)
