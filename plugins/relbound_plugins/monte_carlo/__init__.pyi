from ._monte_carlo import MonteCarlo

__all__ = ["MonteCarlo"]
