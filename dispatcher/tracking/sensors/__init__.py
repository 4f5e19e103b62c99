"""The train describer: it joins sensor reports into movers, and names all movers together."""
