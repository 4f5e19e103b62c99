"""The `facility` core."""

from collections.abc import Iterator
from functools import partial

from models.cores.events import COMMON_EVENTS, Event, merged
from models.cores.facility import checker, instances
from models.cores.facility.allocation import allocate
from models.cores.facility.frank_wolfe import frank_wolfe
from models.cores.facility.problem import FacilityProblem, FacilityResult, LaneChanged, SiteChanged
from models.cores.facility.quadratic import refine_chords
from models.cores.facility.rosen import project_gradient
from models.cores.facility.transport import best_vertex_by_benders
from models.cores.interface import Core
from models.cores.plots import Chart, Plot, Series
from models.cores.references import Reference

METHODS = {
    "direct": partial(allocate, refine_chords),
    "frank-wolfe": partial(allocate, frank_wolfe),
    "benders": partial(allocate, partial(frank_wolfe, direction=best_vertex_by_benders)),
    "plain-frank-wolfe": partial(allocate, partial(frank_wolfe, pairwise=False, iterations=400)),
    "rosen": partial(allocate, project_gradient),
}


class FacilityCore(Core[FacilityProblem, FacilityResult]):
    name = "facility"
    summary = "Allocates supply between sites under uncertain demand, for the most profit"
    problem_type = FacilityProblem
    result_type = FacilityResult
    methods = METHODS
    event_types = (*COMMON_EVENTS, SiteChanged, LaneChanged)

    def example(self) -> FacilityProblem:
        return instances.two_sites()

    def sample_events(self) -> list[Event]:
        return [
            SiteChanged(at=1, site="2", changes={"demand": [1200, 1800]}),
            SiteChanged(at=2, site="2", changes={"supply": 900}),
            LaneChanged(at=3, origin="1", destination="2", cost=27),
        ]

    def check(self, problem: FacilityProblem, result: FacilityResult) -> list[str]:
        return checker.faults(problem, result)

    def event_references(self, problem: FacilityProblem, event: Event) -> Iterator[Reference]:
        for field in ("site", "origin", "destination"):
            if hasattr(event, field):
                yield Reference((field,), problem.site_names())

    def react(self, problem: FacilityProblem, event: Event, at: float) -> FacilityProblem:
        match event:
            case SiteChanged():
                sites = [
                    merged(site.model_dump(), event.changes) if site.id == event.site else site
                    for site in problem.sites
                ]
                return self.changed(problem, sites=sites)
            case LaneChanged():
                lane = {event.origin: {event.destination: event.cost}}
                return self.changed(problem, transport=merged(problem.transport, lane))
        return super().react(problem, event, at)

    def plots(self, problem: FacilityProblem, result: FacilityResult) -> list[Plot]:
        markets = [site for site in problem.sites if site.demand[1] > 0]
        ids = [site.id for site in markets]
        series = [
            Series(label="delivered", x=ids, y=[result.delivered[i] for i in ids], style="bars"),
            Series(label="least demand", x=ids, y=[s.demand[0] for s in markets], style="points"),
            Series(label="most demand", x=ids, y=[s.demand[1] for s in markets], style="points"),
        ]
        if result.logit:
            mean = {order.site: order.mean for order in result.logit.orders}
            orders = [mean[name] for name in ids]
            series.append(Series(label="mean logit order", x=ids, y=orders, style="points"))
        return [Chart(title="Delivery and demand", x_label="site", y_label="units", series=series)]


CORE = FacilityCore()
