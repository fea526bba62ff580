"""What the campaign takes out of the control code."""

from tools.campaign import guards


def test_each_guard_is_still_where_the_campaign_takes_it_out():
    for guard in guards.GUARDS.values():
        whole = guard.function.__code__
        with guards.taken_out(guard):
            assert guard.function.__code__ is not whole
        assert guard.function.__code__ is whole
