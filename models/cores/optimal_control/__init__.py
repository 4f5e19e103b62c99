"""Work that runs at a rate and can be paused, scheduled as a control problem."""
