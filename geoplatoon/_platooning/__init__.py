"""Platoon planning on numbers alone: routes are arrays of link ids and lengths, and nothing here is geographic."""
