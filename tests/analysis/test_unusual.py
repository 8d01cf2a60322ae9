import pandas as pd

import streamstates as ss


def test_the_false_wind_reading_is_among_the_top_three(weather_analysis):
    top = weather_analysis.unusual[:3].set_index("time")
    assert "wind_speed is 1,048" in top.loc["2013-02-12 08:00Z", "reason"]
    assert weather_analysis.unusual["score"].is_monotonic_decreasing
    assert weather_analysis.rows["score"].between(0, 1).all()
    assert 3 <= len(weather_analysis.regimes) <= 8 and weather_analysis.regimes["name"].is_unique
    assert weather_analysis.regimes["share"].max() < 0.6 and weather_analysis.regimes["name"].str.contains("cold").any()


def test_the_derwent_flood_is_named(shared):
    path = shared / "data/remm/derwent.csv"
    flood = pd.read_csv(path)["Long Bridge"].idxmax()
    assert {flood - 1, flood} & set(ss.analyze(path).unusual["row"][:3])
