// The least that wheel odometry can cost in ROS 2: the arc, on rcl, with messages that are reused.
// It runs until it is killed.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <geometry_msgs/msg/transform_stamped.h>
#include <nav_msgs/msg/odometry.h>
#include <rcl/error_handling.h>
#include <rcl/rcl.h>
#include <rosidl_runtime_c/string_functions.h>
#include <sensor_msgs/msg/joint_state.h>
#include <tf2_msgs/msg/tf_message.h>

static const double RADIUS = 0.1, SEPARATION = 0.5;

static void check(rcl_ret_t result) {
  if (result != RCL_RET_OK) {
    fprintf(stderr, "%s\n", rcl_get_error_string().str);
    exit(1);
  }
}

static double travel(const sensor_msgs__msg__JointState *joints, const char *name) {
  for (size_t i = 0; i < joints->name.size; i++) {
    if (!strcmp(joints->name.data[i].data, name)) return joints->position.data[i] * RADIUS;
  }
  return NAN;
}

static rcl_publisher_t advertise(
    rcl_node_t *node, const rosidl_message_type_support_t *type, const char *topic) {
  rcl_publisher_t publisher = rcl_get_zero_initialized_publisher();
  rcl_publisher_options_t options = rcl_publisher_get_default_options();
  options.qos.depth = 100;
  check(rcl_publisher_init(&publisher, node, type, topic, &options));
  return publisher;
}

int main(int argc, const char *const *argv) {
  rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_init_options_t init_options = rcl_get_zero_initialized_init_options();
  check(rcl_init_options_init(&init_options, allocator));
  rcl_context_t context = rcl_get_zero_initialized_context();
  check(rcl_init(argc, argv, &init_options, &context));
  rcl_node_t node = rcl_get_zero_initialized_node();
  rcl_node_options_t node_options = rcl_node_get_default_options();
  check(rcl_node_init(&node, "floor_node", "", &context, &node_options));

  rcl_publisher_t odom = advertise(&node, ROSIDL_GET_MSG_TYPE_SUPPORT(nav_msgs, msg, Odometry), "odom");
  rcl_publisher_t tf = advertise(&node, ROSIDL_GET_MSG_TYPE_SUPPORT(tf2_msgs, msg, TFMessage), "/tf");
  rcl_subscription_t subscription = rcl_get_zero_initialized_subscription();
  rcl_subscription_options_t options = rcl_subscription_get_default_options();
  options.qos.depth = 1000;
  options.qos.reliability = RMW_QOS_POLICY_RELIABILITY_BEST_EFFORT;
  check(rcl_subscription_init(
      &subscription, &node, ROSIDL_GET_MSG_TYPE_SUPPORT(sensor_msgs, msg, JointState),
      "joint_states", &options));
  rcl_wait_set_t wait_set = rcl_get_zero_initialized_wait_set();
  check(rcl_wait_set_init(&wait_set, 1, 0, 0, 0, 0, 0, &context, allocator));

  sensor_msgs__msg__JointState *joints = sensor_msgs__msg__JointState__create();
  nav_msgs__msg__Odometry *odometry = nav_msgs__msg__Odometry__create();
  tf2_msgs__msg__TFMessage *transforms = tf2_msgs__msg__TFMessage__create();
  geometry_msgs__msg__TransformStamped__Sequence__init(&transforms->transforms, 1);
  geometry_msgs__msg__TransformStamped *transform = transforms->transforms.data;
  rosidl_runtime_c__String__assign(&odometry->header.frame_id, "odom");
  rosidl_runtime_c__String__assign(&odometry->child_frame_id, "base_link");
  rosidl_runtime_c__String__assign(&transform->header.frame_id, "odom");
  rosidl_runtime_c__String__assign(&transform->child_frame_id, "base_link");

  geometry_msgs__msg__Pose *pose = &odometry->pose.pose;
  double yaw = 0, then = 0, old_left = 0, old_right = 0;
  for (;;) {
    check(rcl_wait_set_clear(&wait_set));
    check(rcl_wait_set_add_subscription(&wait_set, &subscription, NULL));
    if (rcl_wait(&wait_set, -1) != RCL_RET_OK) continue;
    if (rcl_take(&subscription, joints, NULL, NULL) != RCL_RET_OK) continue;

    double left = travel(joints, "left_wheel_joint"), right = travel(joints, "right_wheel_joint");
    double now = joints->header.stamp.sec + joints->header.stamp.nanosec / 1e9;
    if (then) {
      double forward = (left - old_left + right - old_right) / 2;
      double turn = (right - old_right - left + old_left) / SEPARATION;
      double chord = turn ? forward * sin(turn / 2) / (turn / 2) : forward;
      pose->position.x += chord * cos(yaw + turn / 2);
      pose->position.y += chord * sin(yaw + turn / 2);
      yaw += turn;
      odometry->twist.twist.linear.x = forward / (now - then);
      odometry->twist.twist.angular.z = turn / (now - then);
    }
    then = now, old_left = left, old_right = right;

    pose->orientation.z = sin(yaw / 2);
    pose->orientation.w = cos(yaw / 2);
    odometry->header.stamp = transform->header.stamp = joints->header.stamp;
    transform->transform.translation.x = pose->position.x;
    transform->transform.translation.y = pose->position.y;
    transform->transform.rotation = pose->orientation;
    check(rcl_publish(&odom, odometry, NULL));
    check(rcl_publish(&tf, transforms, NULL));
  }
}
