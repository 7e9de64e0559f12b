"""Examines the platform. Whatever could crash runs in a child, `probe`, and the rest judges what it saw."""
