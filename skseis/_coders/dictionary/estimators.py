"""The two dictionary learners, which differ only in how they update an atom."""

from collections.abc import Sequence
from typing import Literal

from numpy.typing import ArrayLike

from skseis._checks.parameters import check_choice
from skseis._coders.dictionary.base import BaseDictionary
from skseis._coders.dictionary.learning import (
    AtomUpdate,
    exact_ksvd_update,
    ksvd_update,
    sgk_update,
)
from skseis._typing import Seed

_KSVD_UPDATES: dict[str, AtomUpdate] = {"approximate": ksvd_update, "exact": exact_ksvd_update}

_SHARED_SECTIONS = """Parameters
    ----------
    n_components : int or "auto", default="auto"
        The number of atoms. "auto" is the length of a row, or as many as `dict_init` holds.
    n_nonzero_coefs : int, optional
        The most atoms in a code. If `noise_std` is not given either, a tenth of a row's length.
    noise_std : float or "auto", optional
        Standard deviation of white noise, in the units of the data. A code stops growing when
        the next atom explains no more than noise could: an energy of
        ``(2 log(n_components) + 1.5) * noise_std**2``. "auto" estimates it from the rows.
    {own parameters}max_iter : int, default=10
        The most rounds of coding and updating. With 0 the initial atoms are kept.
    tol : float, default=1e-6
        Learning stops once a round turns the atoms by less than this, as one minus their mean
        cosine.
    dict_init : {"auto", "dct", "data"} or array-like, default="auto"
        The initial atoms: a separable overcomplete DCT, random rows of the data, or an array of
        shape (n_components, patch_size). "auto" is the DCT if `patch_shape` is given.
    patch_shape : sequence of int, optional
        The shape that each row was flattened from.
    max_samples : int or None, default=20000
        The most rows to learn from, drawn at random; None for all.
    sparse_output : bool, default=False
        Whether `transform` returns a CSR array.
    random_state : int, RandomState or Generator, optional
        Seeds the choice of rows and of replacement atoms.
    n_threads : int, optional
        Threads to use; all available cores by default. The result does not depend on it.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, patch_size)
        The atoms, each of unit norm.
    noise_std_ : float or None
        The noise level, given or estimated.
    error_ : ndarray of shape (n_iter,)
        The rms residual of the training rows at each round, in the units of the data.
    n_iter_ : int
        The number of rounds run.

    See Also
    --------
    PatchDenoiser : Runs a dictionary over the patches of a record.
    DDTFDictionary : Learns an orthogonal transform, which needs no pursuit.
    skseis.coding.omp : The coding alone.

    Notes
    -----
    With rows :math:`X`, codes :math:`C` and atoms :math:`D` of unit norm, learning lowers
    :math:`\\|X - CD\\|_F^2` under a bound on the non-zeros in each row of :math:`C`. It alternates
    between orthogonal matching pursuit for :math:`C` and an update of each atom. {own notes}

    References
    ----------
    Chen, Y. (2017). Fast dictionary learning for noise attenuation of multidimensional seismic
    data. Geophysical Journal International, 209, 21-31."""

_KSVD_NOTES = """For atom
    :math:`d_k`, let :math:`E_k` be the rows that use it, less their other atoms, and :math:`g_k`
    their coefficients. K-SVD takes the first right singular vector of :math:`E_k`; a power step
    takes :math:`d_k = E_k^T g_k / \\|E_k^T g_k\\|`."""
_SGK_NOTES = """SGK gives
    each row one atom, and sets :math:`d_k` along :math:`\\sum_i \\mathrm{sign}(c_{ik}) x_i`."""

_UPDATE_PARAMETER = """update : {"approximate", "exact"}, default="approximate"
        One step of power iteration for each atom, or the singular vector itself, as in the K-SVD
        that Chen times. They clean equally well, and "exact" is several times slower.
    """


class KSVDDictionary(BaseDictionary):
    """Learn a dictionary by K-SVD, and code rows sparsely over it.

    Each atom in turn moves toward the leading singular vector of what it is left to explain. By
    default it takes one step of power iteration, which is the approximate K-SVD of Rubinstein,
    Zibulevsky and Elad. Unused and duplicate atoms are replaced by badly fitted rows.

    {shared sections}

    Rubinstein, R., Zibulevsky, M. and Elad, M. (2008). Efficient implementation of the K-SVD
    algorithm using batch orthogonal matching pursuit. Technion report CS-2008-08.

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import KSVDDictionary
    >>> rows = np.random.default_rng(0).standard_normal((500, 16))
    >>> codes = KSVDDictionary(24, n_nonzero_coefs=3, random_state=0).fit_transform(rows)
    >>> codes.shape, int(np.count_nonzero(codes[0]))
    ((500, 24), 3)
    """

    def __init__(
        self,
        n_components: int | Literal["auto"] = "auto",
        *,
        n_nonzero_coefs: int | None = None,
        noise_std: float | Literal["auto"] | None = None,
        update: Literal["approximate", "exact"] = "approximate",
        max_iter: int = 10,
        tol: float = 1e-6,
        dict_init: Literal["auto", "dct", "data"] | ArrayLike = "auto",
        patch_shape: Sequence[int] | None = None,
        max_samples: int | None = 20_000,
        sparse_output: bool = False,
        random_state: Seed = None,
        n_threads: int | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            n_components,
            n_nonzero_coefs=n_nonzero_coefs,
            noise_std=noise_std,
            max_iter=max_iter,
            tol=tol,
            dict_init=dict_init,
            patch_shape=patch_shape,
            max_samples=max_samples,
            sparse_output=sparse_output,
            random_state=random_state,
            n_threads=n_threads,
            verbose=verbose,
        )
        self.update = update

    def _training_rule(self, n_nonzero_coefs: int | None) -> tuple[AtomUpdate, int | None]:
        return _KSVD_UPDATES[check_choice(self.update, "update", _KSVD_UPDATES)], n_nonzero_coefs


class SGKDictionary(BaseDictionary):
    """Learn a dictionary by sequential generalised K-means, and code rows sparsely over it.

    Learning gives each row one atom, and makes each atom the mean of its rows, taken with their
    polarity. That is several times faster than K-SVD. Coding uses `n_nonzero_coefs` atoms.

    {shared sections}

    Examples
    --------
    >>> import numpy as np
    >>> from skseis import SGKDictionary
    >>> rows = np.random.default_rng(0).standard_normal((500, 16))
    >>> SGKDictionary(24, random_state=0).fit(rows).components_.shape
    (24, 16)
    """

    def _training_rule(self, n_nonzero_coefs: int | None) -> tuple[AtomUpdate, int | None]:
        return sgk_update, 1


for _learner, _own, _notes in [
    (KSVDDictionary, _UPDATE_PARAMETER, _KSVD_NOTES),
    (SGKDictionary, "", _SGK_NOTES),
]:
    if _learner.__doc__:  # python -OO drops docstrings
        _sections = _SHARED_SECTIONS.replace("{own parameters}", _own).replace(
            "{own notes}", _notes
        )
        _learner.__doc__ = _learner.__doc__.replace("{shared sections}", _sections)
