"""The root of every error that kernelquote raises on purpose."""


class KernelquoteError(Exception):
    """A failure whose message is fit to show to the user. `code` is stable across releases."""

    code = "error"


class CannotLearnError(KernelquoteError):
    """The history does not hold what the method needs."""

    code = "cannot_learn"
