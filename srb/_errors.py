"""The failures that a user can mend, which the command line prints without a traceback."""


class SrbError(Exception):
    """A failure whose message says what went wrong and what to do."""


class InputError(SrbError, ValueError):
    """A file, table or setting that cannot be used as it is."""


class DownloadError(SrbError):
    """A pinned third-party file that could not be found, fetched or verified."""


class ConvergenceWarning(UserWarning):
    """A fit whose draws cannot be trusted."""
