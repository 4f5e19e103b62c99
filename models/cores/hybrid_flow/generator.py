"""The paper's tortilla plant (Tables 1 and 3 to 6), and small plants that vary more."""

import random
from collections.abc import Sequence

from models.cores.hybrid_flow.problem import Batch, HybridFlowProblem, Machine, Product, Stage

BATCH_LIMITS = ((356, 446), (34, 61), (7, 10), (13, 22), (12, 20))
MID_RANGE = (401, 48, 8, 18, 16)

_CAPACITIES = (8, 8, 10, 13, 16, 20)
_STAGES = {
    "mix": (35 / 60, (0.09, 0.09, 0.11, 0.14, 0.23, 0.23)),
    "divide": (0.7, (0.03,) * 6),
    "rest": (0.7, (0,) * 6),
    "press": (0.5, (0.62,) * 3 + (0.9,) * 3),
    "bake": (0, (0.04,) * 6),
    "cool": (0, (0.12,) * 6),
}
"""The setup, and each machine's energy a minute."""
_MINUTES = (
    (1.25, 1.43, 1.07, 12.15, 17.25),
    (1.25, 1.48, 1.11, 12.15, 17.25),
    (4.38, 3.69, 2.77, 21.38, 26.48),
    (3.13, 3.00, 2.25, 24.50, 29.60),
    (0.42, 2.28, 1.14, 18.24, 23.34),
)
"""By product: to divide, to press on machines 1 to 3 and on 4 to 6, to bake and to cool."""


def tortilla_plant(machines: int, batches: Sequence[int] = MID_RANGE) -> HybridFlowProblem:
    stages = [
        Stage(
            machines=[
                Machine(
                    id=f"{name}-{at + 1}",
                    power=powers[at],
                    capacity=_CAPACITIES[at] if name == "mix" else 1,
                )
                for at in range(machines)
            ],
            setup=setup,
            setup_per_job=5 / 60 if name == "mix" else 0,
            together=name in ("mix", "rest"),
        )
        for name, (setup, powers) in _STAGES.items()
    ]
    products = []
    for number, (divide, slow, fast, bake, cool) in enumerate(_MINUTES, 1):
        press = {f"press-{at + 1}": slow if at < 3 else fast for at in range(machines)}
        group = "wholemeal" if number == 2 else "white"
        products.append(
            Product(id=str(number), group=group, durations=[1, divide, 45, press, bake, cool])
        )
    kinds = [str(number) for number, count in enumerate(batches, 1) for _ in range(count)]
    jobs = [Batch(id=str(at), product=kind) for at, kind in enumerate(kinds, 1)]
    return HybridFlowProblem(stages=stages, products=products, jobs=jobs)


def random_workload(seed: int) -> list[int]:
    draws = random.Random(seed)
    return [draws.randint(*limits) for limits in BATCH_LIMITS]


def varied_plant(jobs: int, seed: int, products: int = 4) -> HybridFlowProblem:
    """Three stages of two unrelated machines."""
    draw = random.Random(seed).randint
    stages = [
        Stage(
            machines=[Machine(id=f"{at}{m}", power=draw(1, 9), capacity=draw(2, 3)) for m in "ab"],
            setup=draw(0, 3),
            together=at == 1,
        )
        for at in (1, 2, 3)
    ]
    kinds = [
        Product(
            id=str(number),
            group=str(draw(1, 2)),
            durations=[{m.id: draw(1, 20) for m in stage.machines} for stage in stages],
        )
        for number in range(products)
    ]
    batches = [Batch(id=str(at + 1), product=str(draw(0, products - 1))) for at in range(jobs)]
    return HybridFlowProblem(stages=stages, products=kinds, jobs=batches)
