"""The two failures that a caller is expected to handle."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and, if known, the cure."""


class NoScheduleError(RuntimeError):
    """No conflict-free schedule was found.

    `proven` says that none exists. `jobs` are the indices of the jobs that stand in the way.
    """

    def __init__(self, message: str, proven: bool = False, jobs: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.proven = proven
        self.jobs = jobs
