"""From a stored version and a request to rows of prices. Nothing here imports torch."""
