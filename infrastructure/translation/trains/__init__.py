"""One train, or one set over several trains: its steps, its times and its job."""
