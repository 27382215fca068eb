"""What commit 05189db adds to the Python API. The .txt file holds what that release prints."""

from diff_odom.motion import Estimate, WheelOdometry

odometry = WheelOdometry(wheel_radius=0.05, base_width=0.3, ticks_per_revolution=1000)
for step in range(50):
    estimate = odometry.update(t=step / 10, left=100 * step, right=120 * step)
stamp, pose, pose_covariance, twist, twist_covariance = estimate
print(isinstance(estimate, Estimate), stamp, odometry.warnings)
print(*(f"{value:.6f}" for value in (pose.x, pose.y, pose.yaw, *twist)))
for row in estimate.pose_covariance.matrix():
    print(*(f"{value:.6f}" for value in row))
print([len(row) for row in estimate.twist_covariance.matrix()])

odometry.reset(pose=(1.0, 2.0, 0.0))
print(*(f"{value:.6f}" for value in odometry.update(5.0, 5000, 5980).pose))
odometry.reset()
print(*(f"{value:.6f}" for value in odometry.update(5.1, 0, 0).pose), len(odometry.warnings))

by_speeds = WheelOdometry(wheel_radius=0.1, wheel_separation=0.5, position_feedback=False)
print(f"{[by_speeds.update(step / 10, 10, 10) for step in range(11)][-1].pose.x:.6f}")

by_gyro = WheelOdometry(wheel_radius=0.1, wheel_separation=0.5, heading_source="imu_rate")
for step in range(251):
    by_gyro.update_gyro(t=step / 50, yaw_rate=1.0)
    estimate = by_gyro.update(step / 50, -3 * step / 50, 3 * step / 50)
print(f"{estimate.pose.yaw:.1f}")
