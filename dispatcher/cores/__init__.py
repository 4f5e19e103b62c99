"""The cores as users meet them: the Python call, plots, schemas, and life in the service."""
