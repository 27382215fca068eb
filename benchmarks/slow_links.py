"""Speed control behind slow links and odd drivers, beside a fixed PI with the same feedforward.

    slow_links.py FIRST END [KEY=VALUE...]     with these values for every robot, such as delay=0.2

Each wheel is a DC motor with stiction, a current limit, a duty curve that may be concave (an L298N
in fast decay), and a driver that may ramp (a Sabertooth). Counts may come late, or in bursts as
over Wi-Fi. No wheel is ever blocked, so each stall is false.
"""

import math
import random
import sys
from collections import deque
from types import SimpleNamespace

import numpy as np
from random_motors import PlainPI, Product

DT = 0.01
KINDS = ["plain", "concave", "driver ramp", "heavy", "wifi", "late"]


def random_robot(seed, **forced):
    g = random.Random(seed)
    u, log, kind = g.uniform, lambda a, b: a * (b / a) ** g.random(), KINDS[seed % len(KINDS)]
    p = SimpleNamespace(
        seed=seed,
        kind=kind,
        sep=log(0.1, 0.6),
        top=log(0.4, 1.6),
        tau=log(0.04, 0.2),
        friction=u(0.06, 0.25),
        static=u(1.05, 1.4),
        apart=u(-0.08, 0.08),
        ticks=g.choice([90, 374, 748, 1440, 4096, 10000]),
        rate=g.choice([20, 33, 50, 100]),
        delay=u(0.005, 0.05),
        curve=1.0,
        slew=math.inf,
        accel=u(3, 8),
        bursts=0.0,
        guess=u(0.85, 1.15),
    )
    p.r = p.sep * u(0.17, 0.26)
    vars(p).update(
        {
            "plain": {},
            "concave": {"curve": u(1.5, 3)},
            "driver ramp": {"slew": log(0.7, 4)},
            "heavy": {"tau": u(0.3, 0.7), "accel": u(0.6, 1.5)},
            "wifi": {"bursts": u(0.1, 0.3)},
            "late": {"delay": u(0.1, 0.3)},
        }[kind]
        | forced
    )
    p.b, p.single = p.sep, False
    start = 1 - (1 - p.friction * p.static) ** (1 / p.curve)
    p.file = {
        "wheel_radius": p.r,
        "wheel_separation": p.sep,
        "ticks_per_revolution": p.ticks,
        "output_type": "Int16",
        "output_unit": "duty",
        "max_duty": 255,
        "speed_control": True,
        "min_duty": round(255 * start * u(0.85, 1.05)),
        "max_wheel_speed": p.top / p.r * p.guess,
    }
    return p


class Rig:
    def __init__(self, p, controller):
        self.p, self.controller, self.t = p, controller, 0.0
        self.speeds, self.travel, self.duties = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]
        self._random = random.Random(p.seed)
        self._down, self._up, self._asked = deque(), deque(), (0, 0)
        self._due = self._held = 0.0

    def drive(self, linear, angular, seconds):
        """Rows of the true m/s and rad/s."""
        p, rows = self.p, []
        for step in range(round(seconds / DT)):
            if step % 2 == 0:
                duties = self.controller.duties(self.t, linear, angular)
                self._down.append((self.t + p.delay / 2, duties))
            while self._down and self._down[0][0] <= self.t:
                self._asked = self._down.popleft()[1]
            self._roll(0)
            self._roll(1)
            self.t += DT
            self._report()
            left, right = self.speeds
            rows.append(((left + right) / 2, (right - left) / p.sep))
        return np.array(rows)

    def _roll(self, side):
        p, speed = self.p, self.speeds[side]
        self.duties[side] += clip(
            clip(round(self._asked[side]) / 255, 1) - self.duties[side], p.slew * DT
        )
        duty = self.duties[side]
        free = p.top / (1 - p.friction) * (1 + p.apart * (2 * side - 1))
        push = math.copysign(1 - (1 - abs(duty)) ** p.curve, duty) * free - speed
        if speed or abs(push) > p.friction * p.static * free:
            friction = math.copysign(p.friction * free, speed or push)
            new = speed + clip((push - friction) / p.tau, p.accel) * DT
            self.speeds[side] = new if new * speed >= 0 else 0.0
        self.travel[side] += self.speeds[side] * DT

    def _report(self):
        p, t = self.p, self.t
        if p.bursts and self._random.random() < DT / 2:
            self._held = t + p.bursts
        if t >= self._due:
            self._due += 1 / p.rate
            counts = [math.floor(each / p.r / math.tau * p.ticks) for each in self.travel]
            self._up.append((max(t + p.delay / 2, self._held), counts))
        arrival = t - 0.002
        while self._up and self._up[0][0] <= t:
            arrival += 5e-5
            self.controller.counts(arrival, *self._up.popleft()[1])


def clip(value, most):
    return min(max(value, -most), most)


def score(p, make=Product):
    """For each way of failing, whether this robot does."""
    rig, cruise = Rig(p, make(p)), min(0.4 * p.top, 0.5)
    rig.drive(0, 0, 0.6)
    speeds, turns = rig.drive(cruise, 0, 6).T
    rig.drive(-cruise, 0, 3)
    rig.drive(0, 0, 2)
    crawl = rig.drive(0.05, 0, 4)[:, 0]
    rig.drive(0, 0, 1)
    spin = rig.drive(0, 0.8, 3)[:, 1]
    rig.drive(0, 0, 1)
    for step in range(60):  # a path follower's weave
        rig.drive(cruise * 0.6, 0.8 * math.sin(step / 5), 0.1)
    stalls = [text for kind, text in rig.controller.said if kind == "speed_control"]
    return {
        "cruise is off by 5%": abs(speeds[300:].mean() / cruise - 1) > 0.05,
        "cruise ripples by 15%": np.ptp(speeds[300:]) / 2 > 0.15 * cruise,
        "a step overshoots by 20%": speeds.max() > 1.2 * cruise,
        "a step overshoots by 50%": speeds.max() > 1.5 * cruise,
        "a straight turns by 3 deg": abs(turns.sum() * DT) > math.radians(3),
        "a crawl lunges to twice": crawl.max() > 0.1,
        "a crawl is off by 25%": abs(crawl[200:].mean() / 0.05 - 1) > 0.25,
        "a spin is off by 20%": abs(spin[150:].mean() / 0.8 - 1) > 0.2,
        "a false stall": bool(stalls),
        "the wiring is blamed": any("invert_" in text or "sockets" in text for text in stalls),
    }


if __name__ == "__main__":
    forced = {word.split("=")[0]: float(word.split("=")[1]) for word in sys.argv[3:]}
    robots = [random_robot(seed, **forced) for seed in range(int(sys.argv[1]), int(sys.argv[2]))]
    results = [[score(p, make) for p in robots] for make in (Product, PlainPI)]
    print(f"{'% that fail, ours / PI':26}", *(f"{kind:>11}" for kind in [*KINDS, "all"]))
    for name in results[0][0]:
        cells = []
        for kind in [*KINDS, "all"]:
            chosen = [kind in (p.kind, "all") for p in robots]
            ours, plain = (100 * np.mean([r[name] for r in each], where=chosen) for each in results)
            cells.append(f"{ours:.0f} / {plain:.0f}".rjust(11))
        print(f"{name:26}", *cells)
