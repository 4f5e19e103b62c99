"""The New York subway's first plan, from starting `dispatcher export` to the written file."""

import tempfile
from pathlib import Path

import orjson

from benchmarks.figures import show
from benchmarks.releases import DATA, PRESENT, Release, Usage, add_option, checked_out, show_ratio
from benchmarks.serving.bench import parser_for
from tests.services import MEET

FEED, DAY = DATA / "gtfs" / "nyc-subway.zip", "2018-08-08"


def export(release: Release, area: Path, scratch: str) -> Usage:
    output = Path(scratch, "plan.json")
    used = release.dispatcher("export", "json", area, "--at", f"{DAY}T08:00", "--output", output)
    plan = output.read_bytes()
    what = f"{release.name}: {len(orjson.loads(plan)['trains'])} trains, {len(plan) / 1e6:.0f} MB"
    figure = (
        f"{used.seconds:.1f} s; {used.cpu_seconds:.1f} s of CPU; {used.peak_bytes / 1e6:.0f} MB"
    )
    show(what, figure)
    return used


def measure(release: Release, is_short: bool) -> Usage:
    """Each release imports the feed for itself, which is not timed."""
    with tempfile.TemporaryDirectory() as scratch:
        area = MEET if is_short else Path(scratch, "area")
        if not is_short:
            release.dispatcher("compile")
            release.dispatcher("import", "gtfs", FEED, "--date", DAY, "--days", 1, "--output", area)
        return export(release, area, scratch)


def main() -> None:
    parser = parser_for(__doc__)
    add_option(parser)
    chosen = parser.parse_args()
    if not chosen.short and not FEED.exists():
        parser.error(f"{FEED} is missing; it is to be the subway's GTFS feed of August 2018")
    ours = measure(PRESENT, chosen.short)
    if chosen.against:
        with checked_out(chosen.against) as release:
            theirs = measure(release, chosen.short)
        show_ratio("seconds", ours.seconds, theirs.seconds, release.name, "at most 0.2")
        show_ratio("CPU seconds", ours.cpu_seconds, theirs.cpu_seconds, release.name)


if __name__ == "__main__":
    main()
