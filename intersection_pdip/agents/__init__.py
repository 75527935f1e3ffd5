"""The three roles as state machines. They know no ROS, socket, thread or clock."""
