"""What commit cc92c98 adds to the Python API. The .txt file holds what that release prints."""

from diff_odom.motion import WheelOdometry

steps = WheelOdometry(wheel_separation=0.3, ticks_per_meter=1000, encoder_increments=True)
for step in range(20):
    estimate = steps.update(step / 10, 10, 12)
print(*(f"{value:.6f}" for value in (*estimate.pose, *estimate.twist)), steps.warnings)

by_gyro = WheelOdometry(
    wheel_radius=0.1, wheel_separation=0.5, heading_source="imu_rate", gyro_multiplier=0.9
)
for step in range(251):
    by_gyro.update_gyro(t=step / 50, yaw_rate=1.0)
    estimate = by_gyro.update(step / 50, -2.25 * step / 50, 2.25 * step / 50)
print(f"{estimate.pose.yaw:.1f}")
