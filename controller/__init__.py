"""Everything that is not a node: scenarios, the channel, backends, analysis and commands."""
