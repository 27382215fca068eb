"""Drives with a gyro that are ordinary for a robot, and that random_drives.py lacks.

hard_drives.py FIRST END [KIND...]
"""

import math
import sys
from multiprocessing import Pool

import numpy as np

from diff_odom.motion import WheelOdometry

KINDS = {
    "control": "nothing special",
    "warming": "the bias moves with 8 to 20 K of warming, in ten minutes with no stop",
    "two_decimals": "the firmware prints the rate with two decimals",
    "slow_and_coarse": "turns of 0.005 to 0.03 rad/s, on 20 to 90 ticks",
    "vibration": "the gearbox's tone is aliased into the gyro, and shifts its bias",
    "carried": "it is picked up, and put down some metres away",
    "turned_by_hand": "it is turned slowly for 12 to 25 s while the wheels stand",
    "touched_start": "it is turned a little by hand while the gyro's first samples come",
    "clock_step": "the IMU's clock is set by 0.1 to 100 s, either way, during a turn",
}
DT = 0.005


def plan(kind, rng, seconds):
    """Legs of (s, m/s, rad/s, whether the wheels make the motion)."""
    u = rng.uniform
    legs, speed, lap = [(u(3, 6), 0, 0, True)], u(0.2, 0.6), 0
    if kind == "touched_start":
        legs = [(u(0.1, 1.5), 0, rng.choice([-1, 1]) * u(0.01, 0.1), False), (u(0, 4), 0, 0, True)]
    while sum(leg[0] for leg in legs) < seconds:
        lap, sign, turn = lap + 1, rng.choice([-1, 1]), u(0.4, 1.2)
        legs.append((u(3, 12), speed, u(-0.08, 0.08), True))
        legs.append((u(0.8, 3) / turn, speed * u(0, 0.6) * (u() < 0.5), sign * turn, True))
        if u() < 0.3 and kind != "warming":
            legs.append((u(2, 6), 0, 0, True))
        if kind == "slow_and_coarse" and lap % 3 == 1:
            legs.append((u(30, 60), 0, sign * u(0.005, 0.03), True))
        if kind == "carried" and lap == 3:
            legs += [
                (2, 0, 0, True),
                *[(u(1.5, 4.5), u(0.4, 1), u(-0.5, 0.5), False) for _ in range(2)],
                (2, 0, 0, True),
            ]
        if kind == "turned_by_hand" and lap == 3:
            legs += [(3, 0, 0, True), (u(12, 25), 0, sign * u(0.05, 0.2), False), (3, 0, 0, True)]
    return legs


def make(kind, seed):
    """The parameters; rows of time and counts; of time, stamp and rate; and of the true pose."""
    rng = np.random.default_rng([seed, 99])
    u = rng.uniform
    base = u(0.15, 0.45)
    radius = base * u(0.17, 0.25)
    ticks = int(rng.choice([20, 40, 90] if kind == "slow_and_coarse" else [374, 1320, 1920, 4096]))
    wheel_hz, imu_hz = (
        (20, 50) if kind == "warming" else (rng.choice([20, 30, 50]), rng.choice([50, 100]))
    )
    legs = np.array(plan(kind, rng, 600 if kind == "warming" else 150))

    def ramped(values):
        samples = np.repeat(values, np.round(legs[:, 0] / DT).astype(int))
        sums = np.cumsum(np.r_[np.full(80, samples[0]), samples])
        return (sums[80:] - sums[:-80]) / 80

    v, w, rolled, turned = (
        ramped(legs[:, column] * share) for share in (1, legs[:, 3]) for column in (1, 2)
    )
    t, yaw = np.arange(len(v)) * DT, np.cumsum(w) * DT
    size, apart, track = u(0.99, 1.01), rng.normal(0, 0.004), u(0.98, 1.04)
    at_wheels, counts = np.arange(0, t[-1], 1 / wheel_hz), []
    for side in (-1, 1):
        step = (rolled + side * turned * base * track / 2) * DT
        travel = np.cumsum(step + rng.normal(size=len(t)) * np.sqrt(2e-6 * abs(step)))
        counts.append(
            np.floor(
                np.interp(at_wheels, t, travel)
                / (math.tau * radius * size * (1 + side * apart))
                * ticks
                + u()
            )
        )
    at_imu = np.arange(u(0, 1 / imu_hz), t[-1], 1 / imu_hz)
    moving = np.interp(at_imu, t, abs(rolled) + abs(turned) > 1e-6)
    rate = (
        u(0.985, 1.015) * np.interp(at_imu - 0.01, t, w)
        + u(-0.02, 0.02)
        + rng.normal(size=len(at_imu)) * 0.0015 * (1 + 2 * moving)
    )
    if kind == "warming":
        rate += (
            rng.choice([-1, 1])
            * math.radians(u(0.02, 0.05) * u(8, 20))
            * -np.expm1(-at_imu / u(120, 400))
        )
    if kind == "vibration":
        angle = np.interp(at_imu, t, np.cumsum(abs(rolled) + abs(turned) * base / 2) * DT) / radius
        rate += moving * (
            u(0.03, 0.2) * np.sin(angle * u(20, 60))
            + rng.choice([-1, 1]) * math.radians(u(0.03, 0.15))
        )
    if kind == "two_decimals":
        rate = np.round(rate, 2)
    stamps = at_imu + 100
    if kind == "clock_step":
        moment = rng.choice(t[abs(w) > 0.3])
        stamps += (at_imu > moment) * rng.choice([-1, 1]) * 10 ** u(-1, 2)
    truth = [
        np.interp(at_wheels, t, z)
        for z in (np.cumsum(v * np.cos(yaw)) * DT, np.cumsum(v * np.sin(yaw)) * DT, yaw)
    ]
    parameters = {"wheel_radius": radius, "wheel_separation": base, "ticks_per_revolution": ticks}
    return (
        parameters,
        np.c_[at_wheels + 100, counts[0], counts[1]],
        np.c_[at_imu + 100, stamps, rate],
        np.transpose(truth),
    )


def score(kind, seed):
    """At twenty moments: the heading's error, its sigma, and whether the ellipse holds."""
    parameters, counts, rates, truth = make(kind, seed)
    odometry, rates, rows = (
        WheelOdometry(**parameters, heading_source="imu_rate"),
        rates.tolist()[::-1],
        [],
    )
    moments = set(np.linspace(0, len(counts) - 1, 21).astype(int)[1:].tolist())
    for i, (t, left, right) in enumerate(counts.tolist()):
        while rates and rates[-1][0] <= t:
            odometry.update_gyro(*rates.pop()[1:])
        estimate = odometry.update(t, left, right)
        if i in moments:
            error, covariance = (
                np.array(estimate.pose) - truth[i],
                np.array(estimate.pose_covariance.matrix()) + 1e-9 * np.eye(3),
            )
            rows.append(
                (
                    abs(error[2]),
                    covariance[2, 2] ** 0.5,
                    error[:2] @ np.linalg.solve(covariance[:2, :2], error[:2]) < 5.99,
                )
            )
    return rows


def figures(kind, seeds):
    with Pool(2) as pool:
        error, sigma, inside = np.array(
            pool.starmap(score, [(kind, seed) for seed in seeds])
        ).transpose(2, 0, 1)
    wrong = (error > np.maximum(3 * sigma, math.radians(5))).mean(1) >= 0.25
    median = {
        name: math.degrees(np.median(np.sqrt((z**2).mean(1))))
        for name, z in (("error, deg", error), ("sigma, deg", sigma))
    }
    return {
        "% confidently wrong": 100 * wrong.mean(),
        "% in the 95% ellipse": 100 * inside.mean(),
        **median,
    }


if __name__ == "__main__":
    for name in sys.argv[3:] or KINDS:
        print(
            f"{name:16}",
            *(
                f"{key} {value:.1f};"
                for key, value in figures(name, range(int(sys.argv[1]), int(sys.argv[2]))).items()
            ),
            flush=True,
        )
