"""A permutation flow shop in which as many jobs as possible end exactly when due."""
