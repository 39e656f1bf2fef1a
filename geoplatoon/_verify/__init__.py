"""Checking a plan from its legs alone. This package shares no logic with the planner."""
