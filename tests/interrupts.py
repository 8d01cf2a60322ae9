"""The check that every streaming model must pass: an exception at any line of a learning call loses nothing."""

import copy
import io
import os
import sys
from itertools import count
from pathlib import Path

import streamstates as ss
from streamstates.storage.model_file import write_model

PACKAGE = str(Path(ss.__file__).parent)


def as_bytes(model):
    write_model(model, file := io.BytesIO())
    return file.getvalue()


def interrupted(call, line):
    """Run `call`, with Ctrl-C pressed as the package is about to run its `line`-th line. Say whether it got so far."""
    lines = count(1)

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(PACKAGE):
            return None
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(None)
    return False


def check_interrupts(start, learn, data, folder, rows_seen=lambda model: model.n_samples_seen_, every=1):
    """Interrupt `learn(model, data)` at each line in turn, on a copy of the model `start`.

    The model must then say how many rows it took, save, load, and go on as one that was given just those rows.
    The loaded model and the interrupted one must both do so. A very long call may take only `every` so many lines.
    """
    expected = {}

    def finished(model, done):
        if done < len(data):
            learn(model, data[done:])
        return as_bytes(model)

    def reference(done):
        if done not in expected:
            model = copy.deepcopy(start)
            if done:
                learn(model, data[:done])
            expected[done] = as_bytes(model), finished(model, done)
        return expected[done]

    reference(0)  # compiles the kernels, which is no part of the check
    for line in count(1, int(os.environ.get("INTERRUPT_EVERY", every))):
        model = copy.deepcopy(start)
        if not interrupted(lambda model=model: learn(model, data), line):
            assert line > 3, "the call ran hardly a line of the package"
            return
        done = rows_seen(model) - rows_seen(start)
        assert 0 <= done <= len(data), f"line {line}"
        (folder / "interrupted.zip").write_bytes(saved := as_bytes(model))
        stopped, whole = reference(done)
        assert saved == stopped, f"after line {line}, the model is not one that learned {done} rows"
        assert finished(ss.load(folder / "interrupted.zip"), done) == whole == finished(model, done), f"line {line}"
