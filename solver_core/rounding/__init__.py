"""From floating point to an exact optimum: rounding, crossover, and the repair behind them."""
