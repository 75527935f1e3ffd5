"""Drives CARLA's vehicles along their plans. Nothing here imports ROS; CARLA is imported late."""
