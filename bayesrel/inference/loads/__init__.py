"""Models of a record of loads: peaks over a threshold, annual maxima, and the gaps between storms."""
