"""The interior point method on near-networks: with gains, a few side rows, or a few hubs."""

from solver_core.coupled.box import NearNetwork
from solver_core.coupled.method import InteriorPoint, interior_point

__all__ = ["InteriorPoint", "NearNetwork", "interior_point"]
