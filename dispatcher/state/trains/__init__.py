"""What is known of each train, and the picture of the traffic that follows from it."""
