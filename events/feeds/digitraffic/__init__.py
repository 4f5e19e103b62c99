"""Finland's open data from traffic control: whole trains, and track-circuit reports."""
