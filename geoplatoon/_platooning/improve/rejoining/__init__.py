"""Rejoining: take a few trucks off the road, put them back on their cheapest trajectories, keep what saves fuel.

`rejoin` runs a round; docs/architecture.md walks through the rest.
"""
