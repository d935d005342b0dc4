"""Backends carry messages between the channel and the nodes, and do nothing else."""
