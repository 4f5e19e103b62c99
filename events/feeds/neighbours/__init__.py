"""Areas that share a border station and a broker, and hand trains over to each other."""
