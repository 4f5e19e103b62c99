"""The compiled search, on the lazy hybrid graph. `docs/engine.md` explains how it works."""
