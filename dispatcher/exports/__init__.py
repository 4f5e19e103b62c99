"""A plan, or the problem behind it, in the formats that other programs read."""
