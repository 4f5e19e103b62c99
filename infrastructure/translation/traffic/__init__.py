"""The trains together: where they are, who is stuck, and the problem that they make."""
