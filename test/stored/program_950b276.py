"""The Python API as commit 950b276 offers it. The .txt file holds what that release prints."""

import math

from diff_odom.motion import Corner, DiffOdomError, Path, Pose, corner, predict

plan = corner(angle=math.pi / 2, speed=0.5, separation=0.16, radius=1.0)
print(isinstance(plan, Corner), f"{plan.left_distance:.6f} {plan.right_distance:.6f}")
print(f"{plan.linear_velocity:.6f} {plan.angular_velocity:.6f} {plan.duration:.6f}")
print(f"{corner(angle=-1, speed=0.2, separation=0.3, inner_radius=0.5).left_speed:.6f}")

path = predict(plan.left_speed, plan.right_speed, duration=plan.duration, separation=0.16)
print(isinstance(path, Path), f"{path.turn_radius:.6f} {path.t[-1]:.6f}")
print(f"{path.x[-1]:.6f} {path.y[-1]:.6f} {path.yaw[-1]:.6f}")

for method in ("simpson", "exact", "midpoint", "staged", "point_and_shoot"):
    end = predict([0.4, -0.02], [0.1, 0.1], duration=7, separation=0.5, method=method, step=0.5).end
    print(method, f"{end.x:.6f} {end.y:.6f} {end.yaw:.6f}")

back = Pose(1, 2, 0.5).then(Pose(x=1.0)).inverse()
print(*(f"{value:.6f}" for value in (*back, back.distance_to(Pose()))))

try:
    predict(0.1, 0.2, duration=1, separation=-1)
except DiffOdomError as error:
    print(isinstance(error, ValueError))
