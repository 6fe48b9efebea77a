"""Certificates for linear programs, and their exact checker."""

from verification.certificate import Adjustment, Certificate
from verification.program import LinearProgram
from verification.vector import Vector

__all__ = ["Adjustment", "Certificate", "LinearProgram", "Vector"]
