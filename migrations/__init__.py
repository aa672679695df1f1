"""Schema migrations, applied when a process starts."""
