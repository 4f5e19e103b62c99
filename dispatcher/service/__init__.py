"""The daemon: events in, through the journal and the state, and checked plans out."""
