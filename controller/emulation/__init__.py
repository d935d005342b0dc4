"""One run as the channel sees it. Nothing here does I/O or reads a clock."""
