"""A bad answer of a serial board is never a count."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diff_odom.nodes.serial.protocol import LeapFilter, Totals, counts_in, motor_request

COUNT = st.integers(-(2**31), 2**31 - 1)
NOISE = st.binary(max_size=40) | st.text("OK0123456789- \r\n", max_size=40).map(str.encode)


@given(COUNT, COUNT, NOISE)
def test_whole_answers_are_read_after_any_noise(left, right, noise):
    assert counts_in(noise + b"OK\r\n%d %d\r\n" % (left, right)) == (left, right)


@given(COUNT, COUNT, st.data())
def test_an_answer_that_is_cut_at_either_end_is_no_count(left, right, data):
    answers = b"OK\r\n%d %d\r\n" % (left, right)
    at = data.draw(st.integers(1, len(answers) - 1))
    assert counts_in(answers[:at]) is None and counts_in(answers[at:]) is None


@given(NOISE)
def test_noise_gives_only_counts_that_stand_in_it(noise):
    counts = counts_in(noise)
    assert counts is None or (b"OK\r\n" in noise and max(map(abs, counts)) <= 2**31)


def test_a_number_beyond_32_bits_is_no_count():
    assert counts_in(b"OK\r\n2147483648 0\r\n") is None


@pytest.mark.parametrize("seed", range(20))
def test_the_totals_go_on_over_restarts_and_a_drive_back_through_zero_is_none(seed):
    pick, totals = random.Random(seed), Totals()
    step = pick.choice([-1, 1]) * pick.randrange(1, 200)
    for restarts in range(4):
        for count in range(1, 21):
            got = totals.add((count * step, -count * step), 7 * (count == 1))
        way = (restarts + 1) * 20 * step
        assert (got, totals.restarts) == ((way, -way), restarts)
    for count, missed in [(19, 0), (18, 0), (5, 12), (-3, 7)]:
        got = totals.add((count * step, -count * step), missed)
    assert (got[0], totals.restarts) == (57 * step, 3)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize(
    ("before", "last", "missed", "now", "restarts"),
    [
        (110, 100, 2, 36, 0),  # at twice its speed for three periods, and rocking by 4
        (110, 100, 2, 35, 1),
        (-110, -100, 2, -36, 0),
        (-110, -100, 2, -35, 1),
        (100, 100, 1, 51, 0),  # not most of the way to 0
        (100, 100, 1, 50, 1),
        (100, 100, 0, 0, 0),  # no board restarts within a period
    ],
)
def test_a_restart_is_a_fall_that_rolling_on_does_not_explain(
    side, before, last, missed, now, restarts
):
    totals = Totals()
    for count, gap in ((before, 0), (last, 0), (now, missed)):
        got = totals.add((0, count) if side else (count, 0), gap)
    assert (totals.restarts, got[side], got[1 - side]) == (restarts, now + restarts * last, 0)


@pytest.mark.parametrize("side", [0, 1])
def test_a_leap_counts_once_the_next_count_bears_it_out(side):
    leaps = LeapFilter((0, 0))
    counts = [(16, True), (64, True), (177, False), (5000, False), (5001, True), (5030, False)]
    assert [(n, leaps.accepts((0, n) if side else (n, 0))) for n, _ in counts] == counts


def test_duties_are_limited():
    assert motor_request((-32768, 300)) == b"o -255 255\r"


@given(st.integers(0, 10**6))
def test_a_lost_digit_is_dropped_and_any_true_motion_gets_through(seed):
    pick = random.Random(seed)
    count, speed, top = pick.choice([10**5, 2**31 - 500]), 0, pick.choice([5, 50, 500])
    leaps, missed = LeapFilter((count, 0)), 0
    for step in range(200):
        speed = max(-top, min(speed + pick.randint(-top // 3, top // 2), top))
        count = (count + speed + 2**31) % 2**32 - 2**31
        if step % 20 == 10:
            assert not leaps.accepts((count // 10, 0))
        missed = 0 if leaps.accepts((count, 0)) else missed + 1
        assert missed < 5
