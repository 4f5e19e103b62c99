"""From a traffic situation to a scheduling problem, and from its schedule back to a plan."""
