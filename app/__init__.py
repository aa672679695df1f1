"""The service: files in, quotes out."""
