"""From located trips to assignments: routes, speed limits, breaks and time windows."""
