"""Drives of the simulated base, for calibration."""

import random
from pathlib import Path

from diff_odom.core.settings.parameters import SimulatorSettings
from diff_odom.demo.simulation import Simulation

from support.odometry import settings

RATE = 20  # Hz


def wander(seed):
    """Wheel speeds (rad/s) that change every few seconds: straights, curves and spins."""
    pick = random.Random(seed)
    while True:
        ahead, turn = pick.choice([(5, 0), (4, 2), (4, -2), (0, 3), (0, -3), (5, 0.5)])
        yield from [(ahead - turn, ahead + turn)] * pick.randint(2 * RATE, 4 * RATE)


def simulate(seconds=90, seed=0, speeds=None, **errors):
    """Rows of t, left, right, x, y, yaw."""
    values = {f"sim.{name}": value for name, value in {**errors, "seed": seed}.items()}
    base, speeds, rows = (
        Simulation(settings(SimulatorSettings, **values)),
        speeds or wander(seed),
        [],
    )
    for step in range(seconds * RATE):
        rows.append([100 + step / RATE, *base.encoders()[0], *base.pose])
        base.targets = next(speeds)
        base.advance(1 / RATE)
    return rows


def write_table(rows, name="log.csv", header="t,left,right,x,y,yaw"):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return name
