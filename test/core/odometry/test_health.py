from diff_odom.core.odometry.health import Health, Level

from support.odometry import Odometer


def watched():
    odometer = Odometer()
    return odometer, Health(odometer.estimator, "/joint_states", now=0)


def test_no_input_is_an_error_that_names_the_topic_and_the_joints():
    _, health = watched()
    assert health.check(1)[0] is Level.OK
    level, text = health.check(2)
    assert level is Level.ERROR
    assert "/joint_states" in text and "left_wheel_joint" in text


def test_wrong_names_are_shown_beside_the_wanted_ones():
    odometer, health = watched()
    odometer.send(1, [0, 0], names=["port", "starboard"])
    _, text = health.check(2)
    for word in ("/joint_states", "starboard", "right_wheel_joint", "left_wheel_names"):
        assert word in text


def test_silence_is_an_error_until_samples_return():
    odometer, health = watched()
    odometer.play("1.0:0,0 1.1:1,1")
    assert health.check(1) == (Level.OK, "OK")
    level, text = health.check(2)
    assert level is Level.ERROR and "stale" in text
    odometer.play("1.2:2,2")
    assert health.check(3) == (Level.OK, "OK")


def test_slow_encoders_are_not_stale_between_their_samples():
    odometer, health = watched()
    odometer.play("1:0,0 2:1,1 3:2,2")
    assert [health.check(now)[0] for now in (1, 2, 3, 5)] == [Level.OK] * 3 + [Level.ERROR]


def test_a_problem_is_a_warning_for_a_while():
    odometer, health = watched()
    health.note("jump", "It jumped.", now=0.5)
    states = []
    for now in (1, 2, 3, 4):
        odometer.send(now, [0, 0])
        states.append(health.check(now))
    assert states == [(Level.WARN, "It jumped.")] * 3 + [(Level.OK, "OK")]
