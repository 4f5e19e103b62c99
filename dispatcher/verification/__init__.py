"""How good a plan is, by the exact MIP: on request, or beside the service."""
