"""Where PWM robots in MuJoCo end a line and a square, open loop and with speed_control.

scripts/run python -m pip install mujoco
scripts/run python benchmarks/speed_control.py [FIRST END]

The counts come at 20 Hz and 50 ms late. The file holds the built geometry, so that only the motors
are scored, and the three numbers of docs/board.md as the data sheet has them.
"""

import math
import sys
from collections import deque

import numpy as np
from robots import ROBOTS, STEP, TICK, Simulation

from diff_odom.core.command.commander import Commander
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.model.pose import wrap_angle
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import WheelSpeedSettings

FRICTION = 0.14  # of the stall torque, on average


def courses(speed):
    """Each one's legs of s, m/s and rad/s, and the x + iy and yaw at which it should end."""
    side = [(1 / speed, speed, 0), (0.5, 0, 0), (1.6, 0, math.pi / 3.2), (0.5, 0, 0)]
    second_move = [side[2], (5, 0, 0), side[0]]
    return {
        "2 m line": ([(2 / speed, speed, 0)], (2, 0)),
        "1 m square": (side * 4, (0, 0)),
        "quarter turn, rest, 1 m": (second_move, (1j, math.pi / 2)),
    }


def miss(name, seed, legs, goal, closed):
    sim, problems = Simulation(ROBOTS[name], "wander", seed), Problems()
    values = {
        "wheel_radius": sim.robot.radius,
        "wheel_separation": sim.separation,
        "left_wheel_radius_multiplier": sim.radii[0] / sim.robot.radius,
        "right_wheel_radius_multiplier": sim.radii[1] / sim.robot.radius,
        "output_type": "Int16",
        "output_unit": "duty",
        "min_duty": 255 * 1.3 * FRICTION,
        "max_duty": 255,
        "max_wheel_speed": sim.free_speed * (1 - FRICTION),
        "speed_control": closed,
    }
    commander = Commander(load(WheelSpeedSettings, values), problems, 1, 1)
    late, duties, start = deque(maxlen=6), np.zeros(2), sim.pose()[0]
    legs = [(1, 0, 0), *legs, (1, 0, 0)]
    commands = [leg[1:] for leg in legs for _ in range(round(leg[0] / STEP / TICK))]
    for tick, command in enumerate(commands):
        now = 1 + tick * STEP * TICK
        late.append(sim.encoders(sim.data.qpos[7:]).tolist())
        if closed and not tick % 5:
            reading = JointReading(0, round(now * 1e9), tuple(sim.names), late[0])
            commander.speed_control.read(reading, now)
        if not tick % 2:
            commander.command(*command, now)
            duties = np.array(commander.output(now, now)) / 255
        sim.apply(duties)
    if problems.summary():
        print(name, seed, *problems.summary())
    place, yaw = sim.pose()
    return 1000 * abs(place - start - goal[0]), abs(math.degrees(wrap_angle(yaw - goal[1])))


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or (100, 120)))
    print("| robot | course | open loop | with `speed_control` |\n|---|---|---|---|")
    for name, speed in (("small", 0.2), ("large", 0.5)):
        for course, (legs, goal) in courses(speed).items():
            cells = []
            for closed in (False, True):
                misses = [miss(name, seed, legs, goal, closed) for seed in seeds]
                (mm, degrees), worst = np.median(misses, axis=0), np.max(misses, axis=0)
                cells.append(f"{mm:.0f} mm, {degrees:.1f}° (worst {worst[0]:.0f}, {worst[1]:.1f})")
            print(f"| {name}, {speed} m/s | {course} | {' | '.join(cells)} |", flush=True)
