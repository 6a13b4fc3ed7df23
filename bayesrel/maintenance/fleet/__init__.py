"""Which units of a fleet to inspect and renew in which year."""
