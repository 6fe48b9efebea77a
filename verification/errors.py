"""The ways in which a certificate is refused."""


class InvalidCertificate(ValueError):
    """The certificate does not prove its claim. The message is the first condition that fails."""


class UnreadableCertificate(InvalidCertificate):
    """The file is not a certificate, or is past the format's limits."""


class TooLargeToSave(ValueError):
    """The file would be past the format's limits, so nobody could load it."""
