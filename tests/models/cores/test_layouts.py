import pytest

from models.cores.job_shop.layouts import read_shop
from models.errors import InputError

SHOP = [[{"M0": 4}, {"M1": 3}], [{"M1": 2}, {"M0": 5}]]
FROM_ONE = [[{"M1": 4}, {"M2": 3}], [{"M2": 2}, {"M1": 5}]]
TAILLARD = "Nb of jobs, Nb of Machines\n2 2 11 12 9 9\nTimes\n4 3\n2 5\nMachines\n1 2\n2 1\n"
LIBRARY = """This file has 2 instances, from 1963 and 1984.
 +++
 instance one
 +++
 10 x 10 is not its size
 1 1
 0 7
 +++
 instance two
 +++
 2 2
 0 4 1 3
 1 2 0 5
 +++ EOF +++
"""


@pytest.mark.parametrize(
    ("text", "instance", "shop"),
    [
        (TAILLARD, None, FROM_ONE),
        (TAILLARD.replace("4 3", "9 9") + TAILLARD, "2", FROM_ONE),
        ("2 2\n4 3\n2 5\n1 2\n2 1\n", None, FROM_ONE),
        (LIBRARY, "TWO", SHOP),
        (LIBRARY, "one", [[{"M0": 7}]]),
        ("2 2 1\n2 1 1 4 1 2 3\n2 1 2 2 1 1 5\n", None, FROM_ONE),
        ("2 2\n2 1 0 4 1 1 3\n2 1 1 2 1 0 5\n", None, SHOP),
        ("1 2 2,0\n1 2 1 4 2 6\n", None, [[{"M1": 4, "M2": 6}]]),
    ],
)
def test_each_layout_gives_its_shop(text, instance, shop):
    assert read_shop(text, "f", instance) == shop


@pytest.mark.parametrize(
    ("text", "instance", "message"),
    [
        (LIBRARY, None, "holds 2 instances, so choose one with --instance: one, two"),
        (LIBRARY, "twoo", 'Did you mean "two"'),
        (TAILLARD.replace("2 5\n", ""), None, "2 jobs are declared, but 3 rows of times and"),
        (TAILLARD.replace("2 1\n", "3 1\n"), None, "line 8: there is no machine 3"),
        (TAILLARD.replace("2 5\n", "2 5 1\n"), None, "line 5: expected 2 numbers"),
        ("1 2 1\n2 1 1 4 1 2\n", None, "line 2: expected the number of operations"),
    ],
)
def test_a_faulty_file_is_explained(text, instance, message):
    with pytest.raises(InputError, match=message):
        read_shop(text, "f", instance)
