from .controller.analysis.capacity import Capacity as Capacity
from .controller.analysis.summary import Comparison as Comparison
from .controller.api import capacity as capacity
from .controller.api import compare as compare
from .controller.api import run as run
from .controller.own_f import with_f as with_f
from .controller.results import RunResult as RunResult
from .nodes.errors import InputError as InputError
from .nodes.errors import RunError as RunError
from .nodes.errors import SlotmeshError as SlotmeshError
from .nodes.policies.base import Key as Key
from .nodes.policies.base import Policy as Policy
from .nodes.policies.base import View as View

__version__: str
