"""Certificates for linear programs, and their exact checker."""

from verification.certificate import Adjustment, Certificate
from verification.checker import check
from verification.errors import InvalidCertificate, UnreadableCertificate
from verification.loading import load
from verification.program import LinearProgram
from verification.report import Report
from verification.vector import Vector
from verification.vipr import write_vipr

__all__ = [
    "Adjustment",
    "Certificate",
    "InvalidCertificate",
    "LinearProgram",
    "Report",
    "UnreadableCertificate",
    "Vector",
    "check",
    "load",
    "write_vipr",
]
