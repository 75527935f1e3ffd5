"""Drives CARLA's vehicles along their plans. Nothing here imports ROS or CARLA."""
