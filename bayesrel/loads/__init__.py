"""Load processes with given parameters."""
