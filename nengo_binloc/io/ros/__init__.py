"""Sound and yaw in ROS messages, for the node and for bags alike. Nothing here needs ROS."""
