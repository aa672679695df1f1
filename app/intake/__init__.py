"""Changing what is stored about an underlying. Each use case is one transaction."""
