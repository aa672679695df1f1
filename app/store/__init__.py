"""The tables, and the queries on them. Each function works inside its caller's transaction."""
