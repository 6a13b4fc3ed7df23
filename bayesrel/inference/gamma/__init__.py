"""The gamma process, learned from inspection readings."""
