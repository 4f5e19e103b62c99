"""One command per measured figure: `python -m benchmarks.NAME [--short]`."""
