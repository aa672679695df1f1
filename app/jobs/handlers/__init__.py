"""What each kind of job does, and what may be asked of it."""
