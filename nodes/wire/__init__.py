"""The bytes between a node and the channel, with no I/O."""
