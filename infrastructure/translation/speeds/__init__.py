"""Speed advice: how a train can find the way clear where it would otherwise have to stop."""
