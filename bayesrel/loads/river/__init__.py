"""A river whose tributaries switch between flows as a Markov chain."""
