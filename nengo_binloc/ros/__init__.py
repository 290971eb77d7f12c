"""The ROS 2 node. Nothing else in the package needs ROS."""
