"""Methods for cores whose schedule is an order of operations and a machine for each."""
