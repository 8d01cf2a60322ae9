"""One small model of every kind, for the checks that all must pass. Run it to write sample files of a new format."""

from pathlib import Path

import numpy as np
import pandas as pd

import streamstates as ss
from streamstates.core.state import FORMAT_VERSION
from streamstates.live.checkpoint import Fleet

SAMPLES = Path(__file__).parent / "samples"

# Made by formula, so that no release of NumPy can change it under the sample files.
_t = np.arange(900)
LABELS = (_t // 7 + _t // 31) % 3
_noise = np.modf(np.sin(_t[:, None] * [12.9898, 78.233, 37.719]) * 43758.5453)[0].round(3)
ROWS = pd.DataFrame(np.array([[0, 0, 5], [6, 1, 5], [2, 7, 9]])[LABELS] + _noise / 2, columns=["a", "b", "c"])
MIXED = ROWS[["a"]].assign(
    word=np.where(_t % 11, np.array(["low", "mid", "top"], object)[LABELS], None), flag=LABELS == 1
)
SERIES = np.cumsum(_noise[:, 0]) + np.tile([0, 4, 9, -7, 3, 8, *[0] * 14], 45)

# name: (a new model, its data, the method that goes on learning if it streams)
KINDS = {
    "MarkovLayer": (lambda: ss.MarkovLayer(decay=0.01), LABELS, "update"),
    "Forecaster": (lambda: ss.Forecaster(memory=256), LABELS, "partial_fit"),
    "TNN": (lambda: ss.TNN(0.6, "manhattan"), ROWS, "partial_fit"),
    "EMM": (lambda: ss.EMM(decay=0.01), ROWS, "partial_fit"),
    "Detector": (ss.Detector, ROWS, "partial_fit"),
    "Monitor": (lambda: ss.Monitor(learned("RegimeModel")), ROWS, "update"),
    "RegimeFinder": (ss.RegimeFinder, ROWS, None),
    "GaussianHMM": (ss.GaussianHMM, ROWS, None),
    "BoxplotStream": (lambda: ss.BoxplotStream(window=13, max_clusters=4), ROWS, "partial_fit"),
    "KMeans": (lambda: ss.KMeans(3, random_state=0), ROWS, "partial_fit"),
    "BisectingKMeans": (lambda: ss.BisectingKMeans(3, random_state=0), ROWS, None),
    "KModes": (lambda: ss.KModes(3, random_state=0), MIXED[["word", "flag"]], None),
    "KPrototypes": (lambda: ss.KPrototypes(3, random_state=0), MIXED, None),
    "BFR": (lambda: ss.BFR(3, chunk_rows=150, random_state=0), ROWS, "partial_fit"),
    "GaussianEM": (lambda: ss.GaussianEM(3, random_state=0), ROWS, "partial_fit"),
    "RandomWalkKDE": (lambda: ss.RandomWalkKDE(random_state=0), SERIES, None),
}
NAMES = [*KINDS, "RegimeModel", "Fleet"]


def learned(name):
    """The model of that name, after the first 400 rows."""
    if name == "RegimeModel":
        return ss.analyze(ROWS[:400]).learned
    if name == "Fleet":
        return Fleet("site", detectors={"north": learned("Detector")})
    make, data, method = KINDS[name]
    getattr(model := make(), method or "fit")(data[:400])
    return model


def go_on(name, model):
    """The model of that name after it has also learned the later rows, if it streams."""
    if name in KINDS and (method := KINDS[name][2]):
        getattr(model, method)(KINDS[name][1][400:])
    if name == "RegimeModel":
        return ss.analyze(ROWS[400:], model=model).learned
    return model


def answers(model):
    """What a model says of the later rows. The model stays as it is."""
    name = type(model).__name__
    if name in ("MarkovLayer", "Forecaster"):
        return model.forecast(2).to_numpy()
    if name in ("Detector", "Fleet", "Monitor"):
        [detector] = [model] if name == "Detector" else model.detectors.values()
        return detector.summary().to_numpy().ravel()
    return model.predict((ROWS if name == "RegimeModel" else KINDS[name][1])[400:])


if __name__ == "__main__":
    folder = SAMPLES / f"v{FORMAT_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        if not (folder / f"{name}.zip").exists():
            ss.save(model := learned(name), folder / f"{name}.zip")
            (folder / f"{name}.txt").write_text(" ".join(f"{value:.10g}" for value in answers(model)) + "\n")
