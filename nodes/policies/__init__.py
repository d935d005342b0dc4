"""Routing policies: each gives every node a key for a destination."""
