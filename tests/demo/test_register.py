"""The simulated register: its shape, and its events against the stated rates."""

import numpy as np
import pandas as pd
import pytest

from pyepi.demo import register, truth, write_demo
from pyepi.errors import StudyError


def read(folder, persons, **options):
    write_demo(folder, persons, **options)
    return pd.read_parquet(folder / "register.parquet")


def test_the_register_has_as_many_persons_as_asked_in_any_number_of_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(register, "PERSONS_AT_ONCE", 700)
    assert read(tmp_path, 3000)["id"].tolist() == list(range(1, 3001))


def test_the_seed_decides(tmp_path):
    first, again, other = (read(tmp_path, 200, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_dates_are_the_days_that_hold_the_decimal_years(tmp_path):
    dates, years = read(tmp_path, 3000), read(tmp_path, 3000, decimal_years=True)
    for column in register.DATES:
        day = pd.to_datetime(dates[column]).dt
        assert (dates[column].isna() == years[column].isna()).all()
        into_day = (years[column] - day.year) * (365 + day.is_leap_year) - (day.day_of_year - 1)
        assert into_day.dropna().between(0, 1).all()
    assert str(dates["exited"].max()) == "2024-12-31"


def test_lives_are_in_order_and_of_every_kind(tmp_path):
    lives = read(tmp_path, 3000, decimal_years=True)
    assert lives.eval("born <= entered < exited <= 2025").all()
    assert not lives.eval("diagnosed < born or diagnosed > exited").any()
    assert (lives["cause"].notna() == (lives["died"] == lives["exited"])).all()
    kinds = ["entered == born", "entered > born and entered > 2000", "diagnosed < entered"]
    assert all(lives.eval(kind).sum() > 30 for kind in kinds)
    assert (lives["died"].isna() & (lives["exited"] < 2025)).sum() > 30


def test_events_are_as_many_as_the_stated_rates_expect(tmp_path):
    lives = read(tmp_path, 60_000, decimal_years=True)
    born, male = lives["born"].to_numpy(), (lives["sex"] == "M").to_numpy()
    entered, exited = lives["entered"].to_numpy(), lives["exited"].to_numpy()
    onset = lives["diagnosed"].fillna(np.inf).clip(entered, exited).to_numpy()
    shares = (np.arange(20)[:, None] + 0.5) / 20

    def check(events, begin, end, rate, *arguments):
        period = begin + shares * (end - begin)
        expected = rate(*arguments, period - born, period, male).mean(axis=0) @ (end - begin)
        assert abs(events.sum() - expected) < 4 * np.sqrt(expected)

    check(lives["diagnosed"] > entered, entered, onset, truth.incidence)
    ill = lives["diagnosed"].notna()
    for cause, codes in register.ICD10.items():
        died = lives["cause"].isin(codes)
        check(died & ~ill, entered, onset, truth.mortality, cause, False)
        check(died & ill, onset, exited, truth.mortality, cause, True)


def test_no_persons_is_refused(tmp_path):
    with pytest.raises(StudyError, match="at least one person"):
        write_demo(tmp_path, 0)
