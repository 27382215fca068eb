"""The random robots of random_setups.py, and their rooms. Points are x + iy."""

import cmath
import math
import random
from collections import deque
from types import SimpleNamespace

import numpy as np
from sensor_msgs.msg import Imu, JointState, LaserScan
from std_msgs.msg import Int32

STEP = 0.02  # s
_RADIUS, _TICKS = ["wheel_radius"], ["ticks_per_revolution"]
_SCENE, _ROOM = ["scan", "lidar", "corridor", "walls"], ["room", "way", "open"]
# For each condition, the words of which a true refusal has one. With none, any refusal is false.
CONDITIONS = {
    **dict.fromkeys(["plain", "plain_tape"], ()),
    **dict.fromkeys(["diameter", "radius_mm", "radius_cm"], _RADIUS),
    **dict.fromkeys(["ticks_quarter", "ticks_x4", "ticks_no_gear", "ticks_missing"], _TICKS),
    **dict.fromkeys(["fov180", "fov270"], ()),
    **dict.fromkeys(["range3.5", "corridor", "hall", "glass", "person"], _SCENE),
    "stamp_offset": [*_SCENE, "clock", "stamp"],
    "inches": ["tape", "reading", "cm"],
    **dict.fromkeys(["near_wall", "near_wall_fov"], _ROOM),
    **dict.fromkeys(["nothing_given", "slow_base"], ()),
    "reversed_gyro": ["gyro", "IMU"],
    "ticks_x30": _TICKS,
    "near_wall_camera": _ROOM + _SCENE,
    **dict.fromkeys(["limited", "posts", "short_reverse", "slow_ramp", "degrees", "pause"], ()),
}
_ON_A_BASE = ("slow_base", "limited", "short_reverse", "slow_ramp")
_GIVEN_RADIUS = {"diameter": 2, "radius_mm": 1000, "radius_cm": 100}
_GIVEN_TICKS = {"ticks_quarter": 0.25, "ticks_x4": 4, "ticks_no_gear": 1 / 34, "ticks_x30": 30}


def draw(seed, condition, forced=()):
    pick = random.Random(seed)
    p = _draw_a_robot(pick)
    p.seed, p.condition = seed, condition
    by_tape, flip, wall = pick.random() < 0.4, pick.random(), pick.uniform(0.3, 0.7)
    offset = pick.choice([-0.3, -0.1, 0.1, 0.3, 2.0])
    if condition.startswith("ticks"):
        p.kind, p.ticks = "board", max(p.ticks, 374)
    has_a_wrong_number = condition.startswith(("ticks", "radius", "diam"))
    if condition in ("plain_tape", "inches") or (by_tape and has_a_wrong_number):
        p.lidar = False
    if "fov" in condition:
        p.fov, p.lidar_x = (270 if condition == "fov270" else 180), 0.45 * p.sep
    if condition == "near_wall_camera":
        p.fov, p.range_min, flip, wall = 70, 0.45, 0.0, max(wall, 0.85 - 0.65 * p.sep)
    if condition in ("range3.5", "hall"):
        p.range = 3.5
    if condition == "stamp_offset":
        p.offset = offset
    if condition in _ON_A_BASE:
        p.kind = "base"
    if condition in ("reversed_gyro", "degrees"):
        p.gyro, p.gyro_scale = True, p.gyro_scale * (57.3 if condition == "degrees" else -1)
    vars(p).update(forced)
    p.given = _given(p)
    p.body = 0.65 * p.sep
    p.walls = _draw_a_room(pick, p, flip, wall)
    return p


def _draw_a_robot(pick):
    def log_uniform(low, high):
        return low * (high / low) ** pick.random()

    def sockets():
        return [(wheel, pick.choice((1, -1))) for wheel in pick.sample((0, 1), 2)]

    p = SimpleNamespace(lidar=True, fov=360, range=12.0, range_min=0.12, offset=0.0)
    p.kind = pick.choice(["base", "board"])
    p.sep = round(log_uniform(0.08, 0.8), 3)
    p.radius = round(p.sep * pick.uniform(0.16, 0.27), 4)
    p.ticks = pick.choice([20, 40, 90, 374, 748, 1440, 1920, 4096, 10000])
    p.rate = pick.choice([5, 10, 20, 20, 30, 50, 50, 100])
    p.latency = pick.choice([0, 0.02, 0.02, 0.04, 0.06, 0.1, 0.2, 0.3])  # there and back
    p.lash = math.radians(pick.choice([0, 0.5, 1, 2, 4]))
    p.caster = math.radians(pick.choice([0, 0, 0.5, 1]))  # the yaw that a caster's flip gives
    p.dead = pick.uniform(0.05, 0.35)  # of the duty; for a base, a tenth of this in m/s
    p.tau, p.top = log_uniform(0.04, 0.25), log_uniform(0.3, 1.6)  # s; m/s at the full duty
    scale = pick.uniform(0.96, 1.04)
    p.radii = [p.radius * scale * (1 + pick.uniform(-0.008, 0.008)) for _ in range(2)]
    p.true_sep = p.sep * pick.uniform(0.95, 1.08)
    p.apart = pick.uniform(-0.08, 0.08)
    p.gyro, p.gyro_scale = pick.random() < 0.5, pick.uniform(0.98, 1.02)
    p.scan_rate = pick.choice([5, 5, 7, 10])
    p.lidar_x = p.sep * pick.uniform(-0.1, 0.3)
    p.motors, p.encoders = sockets(), sockets()
    return p


def _given(p):
    if p.condition == "nothing_given":  # on a board, counts show no radius
        return {"wheel_radius": p.radius} if p.kind == "board" else {}
    given = {
        "wheel_radius": p.radius * _GIVEN_RADIUS.get(p.condition, 1),
        "wheel_separation": p.sep,
    }
    if p.kind == "board" and p.condition != "ticks_missing":
        given["ticks_per_revolution"] = p.ticks * _GIVEN_TICKS.get(p.condition, 1)
    if p.condition == "limited":
        given |= {"max_wheel_speed": 0.1 / p.radius, "linear.x.min_velocity": 0.0}
    return given


def _draw_a_room(pick, p, flip, wall):
    """It has the free floor that setup asks for, unless it is near a wall."""

    def box(a, b, c, d):
        return [(a, b, c, b), (c, b, c, d), (c, d, a, d), (a, d, a, b)]

    free = 1.1 + p.sep + (0 if p.lidar else 0.7)
    more = 3.0 if p.condition == "range3.5" else 1.5
    x0, y0, x1, y1 = (sign * (free + pick.uniform(0.2, more)) for sign in (-1, -1, 1, 1))
    is_near = p.condition.startswith("near_wall")
    if is_near:
        x0, x1 = (x0, p.body + wall) if flip < 0.5 else (-p.body - wall, x1)
    walls = box(x0, y0, x1, y1) + box(x1 - 0.5, y1 - 0.6, x1, y1) + box(x0, y0, x0 + 0.4, y0 + 0.5)
    if p.condition == "corridor":
        walls = box(-40, -free, 40, free)
    if p.condition == "hall":
        walls = box(-9, -8, 3.2 + flip, 9)
    turn = cmath.exp(1j * (pick.uniform(-0.5, 0.5) if is_near else pick.uniform(0, math.tau)))
    return np.array([(complex(a, b) * turn, complex(c, d) * turn) for a, b, c, d in walls])


class Robot:
    def __init__(self, p):
        self.p, self.kind = p, p.kind
        self.command = [0.0, 0.0]  # a twist; for a board, the duties of its sockets
        self.time = 100.0
        self.path = [(0j, 0.0)]
        self.fastest = self.fastest_turn = 0.0  # m/s at a rim, and rad/s
        self._random, self._noise = random.Random(p.seed), np.random.default_rng(p.seed)
        self._count_due, self._scan_due = 100.0, 100.5
        self._down, self._up = deque([(0.0, 0.0)] * round(p.latency / 2 / STEP)), deque()
        self._speeds, self._motors, self._wheels = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]
        self._twist, self._reversed = np.zeros(2), 0.0  # as the base's driver has it; m
        self._caster_way, self._caster_flip = 1, 0.0

    @property
    def stamp(self):
        return round(self.time * 1e9)

    def step(self):
        """Returns its messages, each after its topic."""
        p, before = self.p, list(self._motors)
        self._down.append(tuple(self.command))
        goals = (self._base_goals if p.kind == "base" else self._board_goals)(*self._down.popleft())
        turn = self._move([self._roll(wheel, goal) for wheel, goal in enumerate(goals)])
        self.time += STEP
        messages = self._counts(before)
        if p.gyro:
            imu = Imu()
            imu.angular_velocity.z = p.gyro_scale * turn / STEP + self._random.gauss(0.006, 0.002)
            imu.linear_acceleration.z = self._random.gauss(9.81, 0.03)
            imu.orientation_covariance[0] = -1.0
            messages.append(("imu", _stamped(imu, self.time, "imu_link")))
        if p.lidar and self.time >= self._scan_due:
            self._scan_due += 1 / p.scan_rate
            messages.append(("scan", self._scan()))
        return messages

    def clearance(self):
        """The least that it has had."""
        places, (a, b) = np.array([place for place, _ in self.path[::3]])[:, None], self.p.walls.T
        along = np.clip(((places - a) / (b - a)).real, 0, 1)
        return abs(places - a - along * (b - a)).min() - self.p.body

    def _base_goals(self, linear, angular):
        p, wanted = self.p, np.array([linear, angular])
        if p.condition == "slow_base":
            wanted = np.clip(wanted, [-0.12, -0.4], [0.12, 0.4])
        if p.condition == "short_reverse":  # as a Create 3
            self._reversed = max(self._reversed - self._twist[0] * STEP, 0.0)
            wanted[0] = max(linear, 0.0) if self._reversed > 0.15 else linear
        most = np.array([0.1, 0.5]) * STEP if p.condition == "slow_ramp" else np.inf
        self._twist += np.clip(wanted - self._twist, -most, most)
        linear, angular = self._twist.tolist()
        rims = linear - angular * p.sep / 2, linear + angular * p.sep / 2
        return [rim / p.radius if abs(rim) > p.dead / 10 else 0.0 for rim in rims]

    def _board_goals(self, *duties):
        p, goals = self.p, [0.0, 0.0]
        for (wheel, sign), duty in zip(p.motors, duties):
            share = min(abs(round(duty)) / 255, 1)
            if share > p.dead * (
                1.2 if abs(self._speeds[wheel]) < 0.05 else 1
            ):  # it sticks at rest
                full = p.top / p.radius * (1 + p.apart * (2 * wheel - 1))
                goals[wheel] = math.copysign((share - p.dead) / (1 - p.dead), duty * sign) * full
        return goals

    def _roll(self, wheel, goal):
        """Returns the m."""
        p = self.p
        self._speeds[wheel] += (goal - self._speeds[wheel]) * (1 - math.exp(-STEP / p.tau))
        if not goal and abs(self._speeds[wheel]) * p.radius < 0.01:
            self._speeds[wheel] = 0.0
        self._motors[wheel] += self._speeds[wheel] * STEP
        motor, before = self._motors[wheel], self._wheels[wheel]
        self._wheels[wheel] = min(max(before, motor - p.lash / 2), motor + p.lash / 2)
        rolled = (self._wheels[wheel] - before) * p.radii[wheel]
        self.fastest = max(self.fastest, abs(rolled) / STEP)
        return rolled + self._random.gauss(0, math.sqrt(2e-7 * abs(rolled)))

    def _move(self, rolled):
        """Returns the turn."""
        ahead, turn = sum(rolled) / 2, (rolled[1] - rolled[0]) / self.p.true_sep
        if ahead * self._caster_way < -2e-4:
            self._caster_way *= -1
            self._caster_flip = self._random.uniform(-1, 1) * self.p.caster
        part = self._caster_flip * min(abs(ahead) / 0.04, 1)
        self._caster_flip -= part
        turn += part
        place, yaw = self.path[-1]
        self.path.append((place + ahead * cmath.exp(1j * (yaw + turn / 2)), yaw + turn))
        self.fastest_turn = max(self.fastest_turn, abs(turn) / STEP)
        return turn

    def _counts(self, before):
        p, messages = self.p, []
        while self._count_due <= self.time:
            share = 1 - (self.time - self._count_due) / STEP
            angles = [old + share * (new - old) for old, new in zip(before, self._motors)]
            ticks = [s * math.floor(angles[w] / math.tau * p.ticks + 0.37) for w, s in p.encoders]
            self._up.append((self._count_due + p.latency / 2, ticks))
            self._count_due += 1 / p.rate
        while self._up and self._up[0][0] <= self.time + 1e-9:
            arrival, ticks = self._up.popleft()
            if p.condition == "pause" and self.time % 37 < 1.5:
                continue
            if p.kind == "board":
                messages += zip(("left_ticks", "right_ticks"), (Int32(data=each) for each in ticks))
            else:  # the driver stamps them when it gets them
                joints = JointState(
                    name=["m2", "m1"], position=[t * math.tau / p.ticks for t in ticks]
                )
                messages.append(("joint_states", _stamped(joints, arrival)))
        return messages

    def _scan(self):
        p, each = self.p, 1 / self.p.scan_rate / 360
        ranges = self._ranges(each)
        ranges += self._noise.normal(0, 1, p.fov) * (0.005 + 0.003 * np.minimum(ranges, 12))
        ranges[(ranges > p.range) | (ranges < p.range_min) | (self._noise.random(p.fov) < 0.02)] = (
            np.inf
        )
        if p.condition == "posts":  # whose edges flicker
            for ray in 45 + 90 * np.arange(4) + self._noise.integers(-1, 2, 4):
                ranges[ray - 3 : ray + 3] = max(0.13, p.sep / 2) + self._noise.normal(0, 0.005, 6)
        scan = LaserScan(angle_min=-math.radians(p.fov / 2), angle_increment=math.radians(1))
        scan.range_min, scan.range_max = p.range_min, p.range
        scan.time_increment, scan.scan_time = each, 1 / p.scan_rate
        scan.ranges.extend(ranges.tolist())
        return _stamped(scan, self.time - p.fov * each + p.offset, "laser")

    def _ranges(self, each):
        """The rays are `each` s apart."""
        p, recent = self.p, np.array(self.path[-15:])
        times = (np.arange(p.fov) - p.fov) * each
        clock = (np.arange(len(recent)) - len(recent) + 1) * STEP
        yaw = np.interp(times, clock, recent[:, 1].real)
        origin = (np.interp(times, clock, recent[:, 0]) + p.lidar_x * np.exp(1j * yaw))[:, None]
        ray, walls = np.exp(1j * (yaw + np.radians(np.arange(p.fov) - p.fov / 2)))[:, None], p.walls
        if p.condition == "person":  # paces round the free floor
            middle = (1.3 + p.sep) * cmath.exp(1.5j * math.sin(self.time * 0.25))
            corners = middle + 0.2 * np.exp(1j * np.arange(7) * math.tau / 6)
            walls = np.r_[walls, np.c_[corners[:-1], corners[1:]]]
        start, edge = walls[:, 0] - origin, walls[:, 1] - walls[:, 0]
        with np.errstate(all="ignore"):
            far, along = (
                _cross(start, edge) / _cross(ray, edge),
                _cross(start, ray) / _cross(ray, edge),
            )
        hit = (far > 0) & (along >= 0) & (along <= 1)
        if p.condition == "glass":  # two walls answer only within 6 degrees of their normal
            hit[:, :2] &= (abs(_cross(ray, edge / abs(edge))) > math.cos(0.1))[:, :2]
        return np.where(hit, far, 1e6).min(axis=1)


def _cross(a, b):
    return a.real * b.imag - a.imag * b.real


def _stamped(message, time, frame=""):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(time * 1e9), 10**9)
    message.header.frame_id = frame
    return message
