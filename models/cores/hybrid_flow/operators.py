"""Crossovers and mutations of permutations, in their textbook forms."""

from numpy.random import Generator

Genes = list[int]


def partially_mapped(mother: Genes, father: Genes, left: int, right: int) -> Genes:
    """The mother's genes between the cuts, and the father's elsewhere, mapped where they clash."""
    mapping = dict(zip(mother[left:right], father[left:right], strict=True))

    def resolved(gene: int) -> int:
        while gene in mapping:
            gene = mapping[gene]
        return gene

    return [*map(resolved, father[:left]), *mother[left:right], *map(resolved, father[right:])]


def ordered(mother: Genes, father: Genes, left: int, right: int) -> Genes:
    """The mother's genes between the cuts, and the others in the father's order."""
    kept = set(mother[left:right])
    rest = [gene for gene in father if gene not in kept]
    return rest[:left] + mother[left:right] + rest[left:]


def displacement(genes: Genes, draws: Generator) -> Genes:
    left, right = sorted(draws.choice(len(genes) + 1, 2, replace=False))
    return _moved(genes, left, right, draws)


def insertion(genes: Genes, draws: Generator) -> Genes:
    at = int(draws.integers(len(genes)))
    return _moved(genes, at, at + 1, draws)


def exchange(genes: Genes, draws: Generator) -> Genes:
    first, second = draws.choice(len(genes), 2, replace=False)
    swapped = genes.copy()
    swapped[first], swapped[second] = genes[second], genes[first]
    return swapped


def _moved(genes: Genes, left: int, right: int, draws: Generator) -> Genes:
    rest = genes[:left] + genes[right:]
    at = draws.integers(len(rest) + 1)
    return rest[:at] + genes[left:right] + rest[at:]


CROSSOVERS = {"pmx": partially_mapped, "ox": ordered}
MUTATIONS = {"displacement": displacement, "exchange": exchange, "insertion": insertion}
