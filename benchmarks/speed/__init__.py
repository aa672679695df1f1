"""How long a desk waits, measured over HTTP against real processes. See docs/speed.md."""
