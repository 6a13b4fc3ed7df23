"""bayesrel beside its peers. Each module yields `races()`; `python -m benchmarks.peers` runs them."""
