"""The failure of a factorization. It is apart from the solvers, so that catching it loads no compiler."""


class BreakdownError(ArithmeticError):
    """No shift made the preconditioner definite, so the matrix is not finite. Raised on all ranks."""
