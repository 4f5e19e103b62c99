"""The rules of the railway, a file each. A wait is put down to the first that explains it."""

from infrastructure.translation.rules.closure import Closures
from infrastructure.translation.rules.connection import Connections
from infrastructure.translation.rules.headway import Headways
from infrastructure.translation.rules.holding import Holding
from infrastructure.translation.rules.horizon import Horizon
from infrastructure.translation.rules.length import Lengths
from infrastructure.translation.rules.lock import Locks
from infrastructure.translation.rules.occupation import Occupation
from infrastructure.translation.rules.portions import Portions
from infrastructure.translation.rules.route import Routes
from infrastructure.translation.rules.rule import Rule
from infrastructure.translation.rules.standstill import Standstills
from infrastructure.translation.rules.works import Works

RULES: tuple[type[Rule], ...] = (
    Standstills,
    Locks,
    Connections,
    Holding,
    Portions,
    Closures,
    Works,
    Occupation,
    Headways,
    Routes,
    Lengths,
    Horizon,
)
