"""Any policy, played against simulated fleets."""
