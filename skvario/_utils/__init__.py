"""Private helpers that every sub-package may import."""
