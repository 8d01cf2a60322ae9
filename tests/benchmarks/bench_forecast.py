"""`Forecaster` beside `MarkovLayer`, and its memory on a long stream."""

from collections.abc import Iterator

from harness import Result, cost, in_new_process, main, rounded, seconds, sticky_walk, timed

import streamstates as ss

SETUP = (
    "import streamstates as ss; labels = harness.sticky_walk(10**6, 10, 1)[1]; ss.Forecaster().fit(labels).forecast()"
)
STREAM = "model = ss.Forecaster()\nfor _ in range({}): model.partial_fit(labels).forecast()"


def run() -> Iterator[Result]:
    labels = sticky_walk(5_000_000, 10, 1)[1]
    for n, work in (len(labels), "5,000,000 labels, most of them only counted"), (65_536, "65,536 labels, all scored"):
        ours, _ = timed(lambda n=n: ss.Forecaster().fit(labels[:n]).forecast())
        peer, _ = timed(lambda n=n: ss.MarkovLayer().update(labels[:n]).forecast())
        rate = f"{rounded(n / ours / 1e6)} million labels a second"
        yield cost(f"`Forecaster`: ten states, {work}, and a forecast", ours, "MarkovLayer", peer, quality=rate)
    short, long = (in_new_process(SETUP, STREAM.format(n)) for n in (3, 30))
    memory = f"{rounded(long['peak'])} MB; {rounded(short['peak'])} MB for a tenth of the labels"
    yield Result("30 million labels, with a forecast after each million", seconds(long["seconds"]), memory=memory)


if __name__ == "__main__":
    main(run)
