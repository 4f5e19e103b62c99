"""What Gurobi says of its licence. It prints that as it starts, and a quiet solver hides it."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory


@cache
def gurobi_notice() -> str | None:
    """Its own words, if it is installed and its licence is not for every use."""
    try:
        import gurobipy
    except ImportError:
        return None
    try:
        with TemporaryDirectory() as folder:
            log = Path(folder) / "gurobi.log"
            gurobipy.Env(params={"LogToConsole": 0, "LogFile": str(log)}).dispose()
            lines = log.read_text(errors="replace").splitlines()
    except (gurobipy.GurobiError, OSError):
        return None  # A licence that does not work is the solver's to report.
    return next((line.strip() for line in lines if "use only" in line), None)
