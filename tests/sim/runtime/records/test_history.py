"""Which samples of a slow signal the database keeps."""

import contextlib

from runtime.records import database, history


def test_a_slow_signal_is_kept_when_it_changes_and_hourly_for_a_month(worm):
    declaration, signals = worm.plant.declaration("worm1"), worm.machine.signals()
    series = history.Series("worm1", "operations", wear=False)
    with contextlib.closing(database.connect(None)) as connection:
        for at, value in ((0, 1), (60, 1), (120, None), (180, 2), (3000, 2), (3800, 2)):
            history.sample(connection, "worm1", declaration, signals | {"operations": value}, at)
        assert series.between(connection, 0, 1e9, 9) == [(0, 1), (120, None), (180, 2), (3800, 2)]
        history.forget_old_samples(connection, 31 * 86_400 + 200)
        assert series.between(connection, 0, 1e9, 9) == [(3800, 2)]
