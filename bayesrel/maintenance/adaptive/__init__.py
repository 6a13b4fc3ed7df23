"""The policy that sets each next inspection from what the last one found."""
