"""Five-hole probes by Method 2F: the yaw null, and F1 and F2 against pitch."""
