"""How far a cost or a right-hand side can move before an optimum stops being one."""

from pyomo_mcf.solving.ranging.ranges import Interval, Ranging
from pyomo_mcf.solving.ranging.rates import Noise
