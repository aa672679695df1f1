"""Walking forward through a history: quote from the past alone, hedge, and compare with what replication cost."""
