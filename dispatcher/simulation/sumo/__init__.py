"""Eclipse SUMO as a second simulator: trains with length and brakes, under SUMO's own signals."""
