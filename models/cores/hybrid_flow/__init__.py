"""A hybrid flow shop that batches its first stage: makespan against energy."""
