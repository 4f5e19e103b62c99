"""The streams of events that share the journal: the railway's, and one for each core."""
