"""Records of loads: reading them, the time that they cover, and their storms and annual maxima."""
