"""Random PWM drive trains of nine kinds, and the share of them on which a speed controller fails.

    random_motors.py FIRST END [CONTROLLER]    Product (the default), PlainPI, or module:Class
    random_motors.py SEED                      one robot, and its figures

A controller is made from the robot `p`, of which it may read `p.file`. It has `counts(t, left, right)`,
`duties(t, v, w)` and `said`, its warnings as (kind, text). Only `Product` knows the package.
Not modelled: tyre slip, motor inductance, current limits, heat.
"""

import math
import pkgutil
import sys
from collections import deque
from multiprocessing import Pool
from types import SimpleNamespace

import numpy as np

from diff_odom.core.command.commander import Commander
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import load
from diff_odom.core.settings.parameters import WheelSpeedSettings

# The plant
DT = 0.004  # s; the physics' step. Duties are sent every 5 steps (50 Hz).
G = 9.81
# For each side, at the wheel: radius m, separation m, free rpm, stall Nm, mass kg, the rotor's own
# time constant s, gear friction / stall, backlash deg, ticks, scrub coefficient, share that coasts.
FAMILIES = {
    "tt": ((.032, .034), (.12, .16), (150, 240), (.07, .12), (.4, 1.0), (.03, .07), (.10, .22), (2, 6), (20, 40), 0, .5),
    "n20": ((.016, .022), (.08, .12), (100, 400), (.04, .15), (.15, .5), (.015, .04), (.06, .15), (1, 4), (600, 1400, 2800, 4200), 0, .25),
    "jga25": ((.0325, .04), (.16, .24), (130, 330), (.35, .9), (1, 3), (.02, .06), (.05, .13), (1, 3), (374, 748, 1496, 1980), 0, .3),
    "jgb37": ((.04, .06), (.2, .32), (110, 330), (1, 3), (3, 8), (.03, .07), (.05, .12), (1, 3), (660, 1320, 2464, 3960), 0, .2),
    "pololu37d": ((.045, .06), (.25, .38), (100, 330), (1.4, 3.3), (3, 12), (.025, .06), (.03, .08), (.7, 2), (1920, 3200, 4480, 6400), 0, 0),
    "wheelchair": ((.13, .17), (.48, .6), (110, 170), (45, 110), (40, 120), (.05, .15), (.04, .10), (.5, 2), (1024, 4096, 16000), 0, 0),
    "hoverboard": ((.0825, .127), (.38, .55), (280, 600), (14, 35), (10, 50), (.02, .05), (.01, .03), (0, 0), (90,), 0, 0),
    "tracked": ((.022, .035), (.16, .24), (130, 300), (.5, 1.3), (1.5, 4), (.02, .06), (.12, .22), (1, 3), (374, 748, 1496), (.4, .8), .3),
    "skid4": ((.04, .065), (.22, .38), (110, 330), (1.5, 5), (3, 10), (.03, .07), (.05, .12), (1, 3), (660, 1320, 3200), (.5, .9), .2),
}  # fmt: skip


def random_robot(seed):
    """The truth about a robot, and in `file` what its owner writes following docs/board.md."""
    rng = np.random.default_rng([seed, 4711])
    u = rng.uniform

    def spread(pair):
        return pair[0] * (pair[1] / pair[0]) ** u() if pair[0] else 0.0

    p = SimpleNamespace(seed=seed, family=list(FAMILIES)[seed % len(FAMILIES)])
    *ranges, ticks, scrub, coasts = FAMILIES[p.family]
    p.r, p.b, rpm, p.stall, p.mass, rotor_tau, p.friction, lash = map(spread, ranges)
    p.free, p.ticks, p.lash = rpm * math.tau / 60, int(rng.choice(ticks)), math.radians(lash)
    p.payload = u(1.2, 1.8) if u() < 0.3 else 1.0
    p.mass *= p.payload
    p.inertia = p.mass * (p.b * u(0.33, 0.55)) ** 2
    p.rotor = rotor_tau * p.stall / p.free
    p.tau = (p.rotor + p.mass * p.r**2 / 2) * p.free / p.stall
    if p.tau > 1:  # nobody builds that: take a stronger motor
        p.stall, p.tau = p.stall * p.tau, 1.0
    p.static = u(1.1, 1.5)  # static over Coulomb friction
    p.apart = u(-0.15, 0.15)  # left against right, in speed
    p.friction_apart = u(-0.15, 0.15)
    p.carpet = bool(u() < 0.3)
    p.rolling = u(0.04, 0.08) if p.carpet else u(0.01, 0.025)
    weight = p.mass * G * p.r / 2  # Nm at each wheel for a force of the whole weight
    # Turning on the spot never takes more than 45% of the stall torque, so it can always turn.
    p.scrub = (
        min(u(*scrub) * u(0.6, 1.0) / 2 * weight * (1.3 if p.carpet else 1), 0.45 * p.stall)
        if scrub
        else 0.0
    )
    p.coasts = bool(
        u() < coasts
    )  # PWM on the enable pin (L298N, fast decay): the motor is never braked
    p.dead = u(0, 0.04)  # the driver's dead band, of the full duty
    p.charge, p.sag = u(0.85, 1.05), u(0.03, 0.2)
    p.slope = min(math.radians(u(2, 5)), math.asin(min(1, 0.2 * p.stall / weight)))
    p.single = p.family == "tt"  # a slotted disc has no direction, and sits on the wheel's shaft
    p.hz = float(rng.choice([10, 20, 20, 30, 50, 50, 100]))
    p.delay = u(*[(0, 0.03), (0.03, 0.07), (0.07, 0.15)][rng.choice(3, p=[0.6, 0.25, 0.15])])
    p.jitter = u(0.0005, 0.003) + p.delay * u(0, 0.15)
    load = p.friction + p.rolling * weight / p.stall
    p.top = (
        p.free * (1 - abs(p.apart) / 2) * (p.charge * (1 - p.sag * load) - load * 1.08)
    )  # the slower wheel
    p.guess = u(0.7, 1.3)
    hard_floor = p.friction * p.static + 0.015 * weight / p.stall
    p.file = {
        "wheel_radius": p.r, "wheel_separation": p.b, "ticks_per_revolution": p.ticks,
        "output_type": "Int16", "output_unit": "duty", "max_duty": 255, "speed_control": True,
        "min_duty": round(255 * (p.dead + hard_floor) * u(0.8, 1.15)),
        "max_wheel_speed": p.free * (1 - p.friction) * p.guess, "single_channel_encoders": p.single,
    }  # fmt: skip
    p.cruise = min(u(0.35, 0.6) * min(p.top, p.file["max_wheel_speed"]) * p.r, u(0.5, 1.0))  # m/s
    return p


class Plant:
    """Two DC motors, gears with play, one rigid body, and a serial link. Speeds: rad/s at the wheel."""

    def __init__(self, p):
        self.p, self.t, self.rng = p, 0.0, np.random.default_rng([p.seed, 1])
        self.speed, self.angle = [0.0, 0.0], [0.0, 0.0]  # the wheels
        self.rotor, self.gap, self.mesh = [0.0, 0.0], [0.0, 0.0], [0, 0] if p.lash else [1, 1]
        self.counted = self.rng.uniform(0, 1, 2).tolist()
        self.duty, self.volts = (0.0, 0.0), p.charge
        self.slope = 0.0  # rad, uphill
        self.drag = [0.0, 0.0]  # Nm more friction; a large value blocks the wheel
        self.motor_sign, self.encoder_gain = [1, 1], [1, 1]
        self.swap_motors = self.swap_encoders = False
        self._down, self._up, self._next, self._arrival = deque(), deque(), 0.0, 0.0
        a, c = p.mass * p.r**2 / 4, p.inertia * (p.r / p.b) ** 2
        self._own, self._cross, self._weight = a + c, a - c, p.mass * G * p.r / 2
        self._free = p.free * (1 + p.apart / 2), p.free * (1 - p.apart / 2)
        self._gear = [p.stall * p.friction * (1 + s * p.friction_apart) for s in (1, -1)]

    def send(self, left, right):
        """Duties of -255 to 255."""
        if self.swap_motors:
            left, right = right, left
        duties = []
        for value, sign in zip((left, right), self.motor_sign):
            share = max(min(abs(round(value)), 255) / 255 - self.p.dead, 0) / (1 - self.p.dead)
            duties.append(math.copysign(share, value * sign))
        self._down.append((self.t + self.p.delay / 3, duties))

    def received(self):
        """The (arrival, left, right) counts that have come by now."""
        while self._up and self._up[0][0] <= self.t:
            yield self._up.popleft()

    def step(self):
        p, speed, rotor, mesh = self.p, self.speed, self.rotor, self.mesh
        while self._down and self._down[0][0] <= self.t:
            self.duty = self._down.popleft()[1]
        scrub = DT * p.scrub / (abs(speed[0]) + abs(speed[1]) + 0.002 * p.free)
        cross, hill = self._cross - scrub, DT * self._weight * self.slope
        diagonal, push, hold, motor, current = [0, 0], [0, 0], [0, 0], [0, 0], 0.0
        for i in (0, 1):
            d = self.duty[i]
            drive, damp = p.stall * self.volts * d, p.stall / self._free[i]
            if p.coasts:
                damp *= abs(d)
            current += abs(d * (drive - damp * rotor[i]))
            gear = self._gear[i] * (1 + 0.08 * math.sin(self.angle[i] + i))
            gear *= 1 + (p.static - 1) / (1 + (rotor[i] / (0.01 * p.free)) ** 2)  # Stribeck
            motor[i] = p.rotor + DT * damp, p.rotor * rotor[i] + DT * drive, DT * gear
            diagonal[i] = self._own + scrub
            push[i] = self._own * speed[i] + self._cross * speed[1 - i] - hill
            hold[i] = DT * (p.rolling * self._weight + self.drag[i])
            if mesh[i]:
                diagonal[i] += motor[i][0]
                push[i] += motor[i][1]
                hold[i] += motor[i][2]
        speed[:] = _with_friction(*diagonal, cross, *push, *hold)
        self.volts = p.charge * (1 - p.sag * min(current / p.stall / 2, 1.5))
        for i in (0, 1):
            inertia, momentum, friction = motor[i]
            alone = _shrunk(momentum, friction) / inertia
            if mesh[i] and (not p.lash or (alone - speed[i]) * mesh[i] >= 0):
                rotor[i] = speed[i]
            else:  # in the gears' play
                rotor[i], mesh[i] = alone, 0
                self.gap[i] += (alone - speed[i]) * DT
                if abs(self.gap[i]) >= p.lash / 2:
                    mesh[i] = 1 if self.gap[i] > 0 else -1
                    self.gap[i] = mesh[i] * p.lash / 2
            self.angle[i] += speed[i] * DT
            seen = abs(speed[i]) if p.single else rotor[i]
            self.counted[i] += self.encoder_gain[i] * seen * DT * p.ticks / math.tau
        self.t += DT
        if self.t >= self._next:
            self._next += 1 / p.hz
            late = 2 * p.delay / 3 + p.jitter * self.rng.exponential()
            self._arrival = max(self._arrival + 1e-4, self.t + late)
            counts = [math.floor(c) for c in self.counted]
            self._up.append((self._arrival, *(counts[::-1] if self.swap_encoders else counts)))


def _shrunk(value, by):
    return value - by if value > by else value + by if value < -by else 0.0


def _with_friction(a, d, b, p, q, f, g):
    """Solves [[a, b], [b, d]] x = [p, q] less Coulomb friction [f, g], exactly."""
    right = _shrunk(q, g) / d
    on_left = p - b * right
    if abs(on_left) <= f:
        return 0.0, right
    left = _shrunk(p, f) / a
    on_right = q - b * left
    if abs(on_right) <= g:
        return left, 0.0
    p, q, det = p - math.copysign(f, on_left), q - math.copysign(g, on_right), a * d - b * b
    return (d * p - b * q) / det, (a * q - b * p) / det


# The controllers
class Product:
    """What wheel_speeds_node does with each message, without ROS."""

    def __init__(self, p, **more):
        self.said = []
        self.settings = load(WheelSpeedSettings, p.file | more)
        self.node = Commander(
            self.settings, Problems(lambda *kind_text: self.said.append(kind_text)), 100, 100
        )

    def counts(self, t, left, right):
        if self.node.speed_control:
            reading = JointReading(
                0, round((100 + t) * 1e9), self.settings.wheel_names, [left, right]
            )
            self.node.speed_control.read(reading, 100 + t)

    def duties(self, t, v, w):
        self.node.command(v, w, 100 + t)
        return self.node.output(100 + t, 100 + t)


class PlainPI:
    """Feedforward from the same file, plus PI on the filtered speed. Gains are in speed per speed."""

    def __init__(self, p, kp=0.5, ki=2.0, smoothing=0.05):
        self.p, self.kp, self.ki, self.smoothing, self.said = p, kp, ki, smoothing, []
        self.last, self.speed, self.sum, self.target, self.sign = (
            None,
            [0, 0],
            [0, 0],
            [0, 0],
            [1, 1],
        )

    def counts(self, t, *counts):
        p, full = self.p, self.p.file["max_wheel_speed"]
        for i in (0, 1) if self.last else ():
            dt = t - self.last[0]
            travel = (
                (counts[i] - self.last[1][i])
                * math.tau
                / p.ticks
                * (self.sign[i] if p.single else 1)
            )
            self.speed[i] += (travel - self.speed[i] * dt) / (self.smoothing + dt)
            self.sum[i] = max(
                -full, min(self.sum[i] + self.ki * (self.target[i] * dt - travel), full)
            )
        self.last = t, counts

    def duties(self, t, v, w):
        p, low, out = self.p, self.p.file["min_duty"], []
        for i, side in enumerate((-1, 1)):
            self.target[i] = target = (v + side * w * p.b / 2) / p.r
            if not target:
                self.sum[i] = 0.0
                out.append(0)
                continue
            self.sign[i] = sign = math.copysign(1, target)
            effort = target + self.kp * (target - self.speed[i]) + self.sum[i]
            duty = max(
                -255, min(sign * low + (255 - low) * effort / p.file["max_wheel_speed"], 255)
            )
            out.append(0 if p.single and duty * sign < 0 else duty)
        return out


# The course
CRAWL = 0.05  # m/s; Nav2's min_approach_linear_velocity


class Rig:
    def __init__(self, p, controller):
        self.p, self.plant, self.controller = p, Plant(p), controller
        self.drive(0, 0, 0.5)

    def drive(self, v, w, seconds):
        """Rows at 50 Hz: the true rim speeds (m/s), left and right, and the two duties."""
        plant, controller, rows, r = self.plant, self.controller, [], self.p.r
        for _ in range(round(seconds * 50)):
            duties = controller.duties(plant.t, v, w)
            plant.send(*duties)
            for _ in range(5):
                plant.step()
            for message in plant.received():
                controller.counts(*message)
            rows.append((plant.speed[0] * r, plant.speed[1] * r, *duties))
        return np.array(rows)

    def stop(self):
        for _ in range(12):
            rows = self.drive(0, 0, 0.7 if _ == 0 else 0.5)
            if abs(rows[-1, :2]).max() < 0.002:
                return

    def stalls(self):
        """The warnings that come with a stop."""
        return [text for kind, text in self.controller.said if kind == "speed_control"]


def smooth(x):
    return np.convolve(x, np.ones(5) / 5, "valid")  # over 0.1 s


def course(p, controller):
    """No wheel is ever blocked here, so each stall is false. Speeds are over the commanded one."""
    rig, out = Rig(p, controller), {}

    def leg(name, v, w, seconds, settle):
        before = len(rig.stalls())
        rows = rig.drive(v, w, seconds)
        x = (rows[:, 0] + rows[:, 1]) / 2 / v if v else (rows[:, 1] - rows[:, 0]) / p.b / w
        late = x[round(settle * 50) :]
        out[name] = {
            "mean": late.mean(), "ripple": np.ptp(np.percentile(late, [5, 95])) / 2, "peak": smooth(x).max(),
            "late_peak": smooth(late).max(), "standing": np.mean(abs(late) < 0.1), "duty": abs(rows[:, 2:]).max(),
            "yaw": math.degrees(np.sum((rows[:, 1] - rows[:, 0]) / p.b - w) / 50),
            "stall": (rig.stalls()[before:] or [""])[0],
        }  # fmt: skip

    leg("cruise", p.cruise, 0, 6, 3)
    leg("approach", CRAWL, 0, 5, 2)
    rig.stop()
    leg("slow_spin", 0, 0.3, 5, 2)
    rig.stop()
    leg("spin", 0, -1.0, 4, 2)
    rig.stop()
    leg("crawl", CRAWL, 0, 4, 2)
    rig.stop()
    rig.drive(p.cruise, 0, 1.5)
    rig.plant.slope = p.slope
    leg("uphill", p.cruise, 0, 3, 1.5)
    rig.plant.slope = -p.slope
    leg("downhill", p.cruise, 0, 3, 1.5)
    return out


def fastest(rows):
    return max(smooth(abs(rows[:, side])).max() for side in (0, 1))


def score(seed, make):
    """For each way of failing, whether this robot does."""
    p = random_robot(seed)
    legs = course(p, make(p))
    cruise = legs["cruise"]
    fails = {
        "cruise is off by 5%": abs(cruise["mean"] - 1) > 0.05,
        "a step overshoots by 20%": cruise["peak"] > 1.2,
        "cruise ripples by 15%": cruise["ripple"] > 0.15,
        "a straight turns by 3 deg": abs(cruise["yaw"]) > 3,
        "the approach is off by 25%": abs(legs["approach"]["mean"] - 1) > 0.25,
        "a slow spin never starts": legs["slow_spin"]["standing"] > 0.99,
        "a crawl lunges to twice": legs["crawl"]["peak"] > 2,
        "a false stall": any(leg["stall"] for leg in legs.values()),
    }

    def cruising():
        rig = Rig(p, make(p))
        return rig, max(fastest(rig.drive(p.cruise, 0, 4)[-50:]), p.cruise)

    rig, usual = cruising()
    rig.plant.drag = [1e4, 1e4]
    rig.drive(p.cruise, 0, 0.4)
    rig.plant.drag = [0, 0]
    fails["held and let go: 25% too fast"] = (
        smooth(rig.drive(p.cruise, 0, 3)[:, :2].mean(1)).max() > 1.25 * usual
    )

    rig, usual = cruising()
    rig.plant.encoder_gain = [0, 1]
    rows = rig.drive(p.cruise, 0, 2)
    fails["an encoder dies: 25% too fast"] = fastest(rows) > 1.25 * usual
    fails["an encoder dies: drives on"] = bool(abs(rows[-25:, 2:]).max())

    rig = Rig(p, make(p))
    rig.plant.encoder_gain = [0, 0]
    rows = np.r_[rig.drive(0, 0.5, 4), rig.drive(0, 0, 1), rig.drive(0.1, 0, 4)]
    fails["no encoder from the start: over half of full speed"] = fastest(rows) > 0.5 * p.top * p.r

    rig = Rig(p, make(p))
    rig.plant.swap_encoders = True
    rows = rig.drive(p.cruise, 0, 6)
    turned = abs(np.cumsum(rows[:, 1] - rows[:, 0])).max() / 50 / p.b
    fails["crossed encoders: turns 180 deg"] = turned > math.pi
    return fails


def shares(seeds, controller="Product"):
    """In percent of the robots."""
    make = globals().get(controller) or pkgutil.resolve_name(controller)
    with Pool(2) as pool:
        scores = pool.starmap(score, [(seed, make) for seed in seeds])
    return {name: 100 * np.mean([each[name] for each in scores]) for name in scores[0]}


if __name__ == "__main__":
    if len(sys.argv) == 2:
        robot = random_robot(int(sys.argv[1]))
        print(robot, *course(robot, Product(robot)).items(), score(robot.seed, Product), sep="\n")
    else:
        for name, share in shares(range(int(sys.argv[1]), int(sys.argv[2])), *sys.argv[3:]).items():
            print(f"{share:5.1f}%  {name}")
