"""What to tell the user when the IMU and the wheels disagree."""

from diff_odom.core.settings.parameters import OdometrySettings


def silent(seconds: float) -> str:
    return (
        f"The IMU has given nothing usable for {seconds:.0f} s, so the heading comes from the "
        "wheels. Remap imu to its topic, or set heading_source: wheels."
    )


def slip(gyro: float, wheels: float) -> str:
    return (
        f"The wheels slip, or the robot is being moved: they show a turn of {wheels:.2f} rad/s and "
        f"the IMU {gyro:.2f} rad/s. The heading follows the IMU, and the covariance grows."
    )


def too_far(factor: float) -> str:
    return (
        f"The IMU turns {factor:.2g} times as far as the wheels. Either its range is set wrong "
        f"(mend its driver, or set gyro_multiplier: {1 / factor:.2g}), or wheel_separation is too "
        "large. The heading follows the IMU, and the covariance allows for both."
    )


def rescaled(scale: float, settings: OdometrySettings) -> str:
    causes = []
    if abs(scale) != 1:
        causes.append(
            "The IMU turns about 57 times as fast as the wheels, so its rate is taken as degrees a "
            "second. Set its driver to rad/s; also check wheel_radius and ticks_per_revolution."
        )
    if scale < 0:
        ned = (
            "" if settings.heading_source == "imu_rate" else ", its orientation is north-east-down"
        )
        causes.append(
            "The IMU turns the opposite way to the wheels, so its sign is reversed. Either it is "
            f"upside down{ned} (set invert_imu: {str(not settings.invert_imu).lower()}), or "
            "left_wheel_names and right_wheel_names are exchanged."
        )
    return " ".join(causes)


def dropped(gyro: float, wheels: float, frozen: bool, settings: OdometrySettings) -> str:
    if settings.heading_source != "imu_rate":
        cause = "If its orientation is frozen or was never filled in, set heading_source: imu_rate."
    elif frozen:
        cause = "It is frozen, and repeats one reading. Restart its driver."
    else:
        cause = (
            "Unless the wheels slip, check its unit, its mounting in /tf_static, and "
            "wheel_separation; or set heading_source: wheels."
        )
    return (
        f"The IMU shows a turn of {gyro:.2f} rad/s where the wheels show {wheels:.2f} rad/s, so "
        f"the heading comes from the wheels until the two agree. {cause}"
    )
