"""Scenario files: reading, checking, and turning them into plans for runs."""
