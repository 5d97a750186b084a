"""The one costly step of a fit."""

import numpy as np
from scipy.linalg import lapack

from coup.betting import Floats


def inverse_of(covariance: Floats) -> Floats:
    """By Cholesky's factor, at a third of the cost of a general inverse."""
    factor, fault = lapack.dpotrf(covariance.T, lower=True)
    if fault:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    whole: Floats = half + half.T
    whole[np.diag_indices_from(whole)] /= 2
    return whole
