"""Tables that users write: labels, yaw logs and gains."""
