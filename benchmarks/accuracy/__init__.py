"""How accurate the default method is, beside what a desk would otherwise use. See docs/accuracy.md."""
