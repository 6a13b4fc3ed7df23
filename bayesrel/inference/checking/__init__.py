"""Whether a model forecasts readings that it has not seen, and whether another does better."""
