"""A live mesh: it stays up in real time, and carries the IP packets of real programs."""
