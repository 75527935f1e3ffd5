# What the driver does. The layout must equal that of carla_msgs 1.3.
std_msgs/Header header
float32 throttle  # 0 to 1
float32 steer  # -1 (left) to 1 (right)
float32 brake  # 0 to 1
bool hand_brake
bool reverse
int32 gear
bool manual_gear_shift
