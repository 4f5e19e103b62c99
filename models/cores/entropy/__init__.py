"""How deep a tree of causes must be followed, by the entropy of its layers."""
