"""The logs behind the sample checkpoints. Made by formula, so that no release of NumPy can change them."""

import numpy as np
import pandas as pd

CUT = 1200  # the checkpoints hold the rows before this one, and the fault of pump a is then under way
_t = np.arange(1600)
_noise = np.modf(np.sin(_t * 12.9898) * 43758.5453)[0].round(3)
PUMPS = pd.DataFrame(
    {
        "time": pd.Timestamp("2024-01-01", tz="UTC") + pd.to_timedelta(_t // 2, unit="min"),
        "pump": np.where(_t % 2, "b", "a"),
        "flow": 8 * (_t // 80 % 2) + _noise + 60 * ((_t % 2 == 0) & (abs(_t - CUT) < 20)) + 90 * (_t == 1501),
    }
)
MODES = PUMPS[["time"]].assign(time=PUMPS["time"][0] + pd.to_timedelta(_t, unit="min"))
MODES["mode"] = np.where(_t == 1501, "FAULT", np.where(_t % 6 < 4, "RUN", "IDLE"))
RUNS = {
    "groups": (PUMPS, {"group": "pump"}),
    "regimes": (PUMPS, {"group": "pump"}),
    "held": (PUMPS, {"group": "pump"}),  # saved within the first rows
    "states": (MODES, {}),
}
