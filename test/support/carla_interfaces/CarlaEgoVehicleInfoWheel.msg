# One wheel's constants.
float32 tire_friction
float32 damping_rate
float32 max_steer_angle  # rad; 0 for a wheel that does not steer
float32 radius
float32 max_brake_torque
float32 max_handbrake_torque
geometry_msgs/Vector3 position  # m, in the vehicle's frame
