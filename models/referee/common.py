from typing import Any

from hydrothermal.models.verifier.residual import TOLERANCE as TOLERANCE
from hydrothermal.models.verifier.residual import Residual as Residual
from hydrothermal.models.verifier.residual import floored

judged = floored
State = Any
