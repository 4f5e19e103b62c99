"""One machine with releases and due dates: maximum lateness first, makespan second."""
