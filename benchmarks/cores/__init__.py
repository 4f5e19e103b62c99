"""The figures of each core: `python -m benchmarks.cores.NAME [--short]`."""
