"""Where the first release offered the audit. It lives in `myopipe.audit`."""

from myopipe.audit.findings import audit, summarise

__all__ = ["audit", "summarise"]
