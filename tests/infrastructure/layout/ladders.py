"""Stations of parallel tracks with crossovers at each end, written in each format.

The platforms lie at x = 0, and every track runs on to x = ±HALF. A crossover (x, a, b) leaves
track a at x and joins track b 60 m further on.
"""

import json
import random
from dataclasses import dataclass
from itertools import pairwise

HALF = 4000
SLOPE = 60
METRES_PER_DEGREE = 111_195


@dataclass(frozen=True)
class Ladder:
    tracks: int
    crossovers: tuple[tuple[int, int, int], ...]

    @classmethod
    def random(cls, seed):
        rng = random.Random(seed)
        tracks = rng.randint(2, 5)
        places = rng.sample([*range(-1500, -400, 100), *range(400, 1500, 100)], rng.randint(1, 9))
        pairs = [(a, a + 1)[:: rng.choice((1, -1))] for a in rng.choices(range(1, tracks), k=9)]
        return cls(
            tracks, tuple((x, *pair) for x, pair in zip(sorted(places), pairs, strict=False))
        )

    @property
    def rows(self):
        return range(1, self.tracks + 1)

    def switches(self, row):
        """Along one track: where, the switch's number, and whether its branch leaves eastwards."""
        leaving = [(x, 2 * i, True) for i, (x, a, _) in enumerate(self.crossovers) if a == row]
        joining = [
            (x + SLOPE, 2 * i + 1, False) for i, (x, _, b) in enumerate(self.crossovers) if b == row
        ]
        return sorted(leaving + joining)

    def ways(self, row, east):
        """Every way out from a platform, by trying each crossover: its last track and switches."""
        ways = {(row, ())}
        for i, (x, a, b) in sorted(enumerate(self.crossovers), reverse=not east):
            if (x > 0) == east:
                toe, heel = (2 * i, 2 * i + 1) if east else (2 * i + 1, 2 * i)
                start, end = (a, b) if east else (b, a)
                passed = {start: (toe,), end: (heel,)}
                crossed = {(end, (*uses, toe, heel)) for on, uses in ways if on == start}
                ways = {(on, uses + passed.get(on, ())) for on, uses in ways} | crossed
        return ways

    def railml2(self):
        tracks = []
        for row in self.rows:
            switches = "".join(
                f'<switch id="s{n}" pos="{x + HALF}"><connection id="c{n}" ref="d{n}" '
                f'orientation="{"outgoing" if leaves else "incoming"}"/></switch>\n'
                for x, n, leaves in self.switches(row)
            )
            tracks.append(
                f'<track id="t{row}" name="{row}"><trackTopology>\n'
                f'<trackBegin id="b{row}" pos="0"><openEnd id="west{row}"/></trackBegin>\n'
                f'<trackEnd id="e{row}" pos="{2 * HALF}"><openEnd id="east{row}"/></trackEnd>\n'
                f"<connections>\n{switches}</connections>\n<crossSections>"
                f'<crossSection id="x{row}" pos="{HALF}" ocpRef="m"/></crossSections>'
                "</trackTopology></track>\n"
            )
        tracks += [
            f'<track id="k{i}"><trackTopology>'
            f'<trackBegin id="kb{i}" pos="0"><connection id="d{2 * i}" ref="c{2 * i}"/>'
            "</trackBegin>"
            f'<trackEnd id="ke{i}" pos="{SLOPE}"><connection id="d{2 * i + 1}" ref="c{2 * i + 1}"/>'
            "</trackEnd></trackTopology></track>\n"
            for i in range(len(self.crossovers))
        ]
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            '<railml version="2.4"><infrastructure id="i">\n'
            f"<tracks>\n{''.join(tracks)}</tracks>\n<operationControlPoints>"
            '<ocp id="m" code="M" name="Mölndal"/></operationControlPoints>'
            "</infrastructure></railml>"
        )

    def railml3(self):
        """Every other track is drawn westwards, as nothing says that they point the same way."""
        elements = [
            f'<netElement id="k{i}" length="{SLOPE}"/>' for i in range(len(self.crossovers))
        ]
        relations, switches, borders, spots, tracks = [], [], [], [], []

        def relate(id, one, other, navigability="Both"):
            relations.append(
                f'<netRelation id="{id}" navigability="{navigability}" positionOnA="{one[1]}" '
                f'positionOnB="{other[1]}"><elementA ref="{one[0]}"/><elementB ref="{other[0]}"/>'
                "</netRelation>"
            )

        def spot(id, share):
            return f'<spotLocation netElementRef="{id}" intrinsicCoord="{share}"/>'

        for row in self.rows:
            west, east = (0, 1) if row % 2 else (1, 0)
            xs = [-HALF, *(x for x, _, _ in self.switches(row)), HALF]
            for j, (start, end) in enumerate(pairwise(xs)):
                elements.append(f'<netElement id="n{row}_{j}" length="{end - start}"/>')
                if start < 0 < end:
                    spots.append(spot(f"n{row}_{j}", abs(west + start / (end - start))))
                    tracks.append(
                        f'<track id="t{row}"><name name="{row}"/><linearLocation>'
                        f'<associatedNetElement netElementRef="n{row}_{j}"/>'
                        "</linearLocation></track>"
                    )
            for j, (_, n, leaves) in enumerate(self.switches(row)):
                before, after, leg = (
                    (f"n{row}_{j}", east),
                    (f"n{row}_{j + 1}", west),
                    (f"k{n // 2}", n % 2),
                )
                relate(f"r{n}", before, after)
                relate(f"rb{n}", before if leaves else after, leg)
                relate(f"rn{n}", after if leaves else before, leg, "None")
                switches.append(f'<switchIS id="s{n}">{spot(*before)}</switchIS>')
            for name, end in (
                ("west", (f"n{row}_0", west)),
                ("east", (f"n{row}_{len(xs) - 2}", east)),
            ):
                borders.append(f'<border id="{name}{row}" isOpenEnd="true">{spot(*end)}</border>')
        point = f'<operationalPoint id="m"><name name="M"/>{"".join(spots)}</operationalPoint>'
        lists = {"netElements": elements, "netRelations": relations, "switchesIS": switches}
        lists |= {"borders": borders, "tracks": tracks, "operationalPoints": [point]}
        body = "".join(f"<{tag}>{chr(10).join(items)}</{tag}>\n" for tag, items in lists.items())
        return f'<railML version="3.2"><infrastructure id="i">\n{body}</infrastructure></railML>'

    def drawing(self):
        """On the equator, with track 1 furthest north. A switch's node is its number and 1,000."""
        drawing = Drawing()
        for row in self.rows:
            points = [
                (-HALF, 10 * row),
                *((x, 1000 + n) for x, n, _ in self.switches(row)),
                (HALF, 10 * row + 1),
            ]
            drawing.nodes |= {id: (x, -5 * row, {}) for x, id in points}
            tags = {"railway": "rail", "railway:track_ref": f"00{row}", "maxspeed": "100 mph"}
            drawing.ways.append(([id for _, id in points][:: 1 if row % 2 else -1], tags))
        for i in range(len(self.crossovers)):
            drawing.ways.append(
                ([1000 + 2 * i, 1001 + 2 * i], {"railway": "rail", "service": "crossover"})
            )
        return drawing


def position(x, y=0):
    return round(y / METRES_PER_DEGREE, 7), round(x / METRES_PER_DEGREE, 7)


class Drawing:
    """A map, with `nodes` as id: (x, y, tags) in metres, and `ways` as (nodes, tags)."""

    def __init__(self, nodes=(), ways=()):
        self.nodes, self.ways = dict(nodes), list(ways)

    def _position(self, node):
        return dict(zip(("lat", "lon"), position(*self.nodes[node][:2]), strict=True))

    def xml(self):
        """With the ways first, as Overpass writes it."""

        def tags(own):
            return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in own.items())

        ways = [
            f'<way id="{id}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + f"{tags(own)}</way>"
            for id, (nodes, own) in enumerate(self.ways, 1)
        ]
        nodes = [
            '<node id="{}" lat="{lat:.7f}" lon="{lon:.7f}">'.format(id, **self._position(id))
            + f"{tags(own)}</node>"
            for id, (_, _, own) in self.nodes.items()
        ]
        return '<?xml version="1.0"?>\n<osm version="0.6">\n' + "\n".join(ways + nodes) + "\n</osm>"

    def overpass(self):
        ways = [
            {"type": "way", "id": id, "nodes": nodes, "tags": tags}
            for id, (nodes, tags) in enumerate(self.ways, 1)
        ]
        nodes = [
            {"type": "node", "id": id, **self._position(id), "tags": tags}
            for id, (_, _, tags) in self.nodes.items()
        ]
        return json.dumps({"elements": ways + nodes}, indent=1)

    def geojson(self):
        def feature(id, tags, kind, coordinates):
            geometry = {"type": kind, "coordinates": coordinates}
            return {"type": "Feature", "id": id, "properties": tags, "geometry": geometry}

        at = {id: position(x, y)[::-1] for id, (x, y, _) in self.nodes.items()}
        features = [
            feature(f"way/{id}", tags, "LineString", [at[node] for node in nodes])
            for id, (nodes, tags) in enumerate(self.ways, 1)
        ]
        features += [feature(f"node/{id}", n[2], "Point", at[id]) for id, n in self.nodes.items()]
        return json.dumps({"type": "FeatureCollection", "features": features})
