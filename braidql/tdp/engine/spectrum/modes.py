"""Normal modes of a quadratic Hamiltonian, in the real Majorana basis.

The Majorana operators are gamma = (a_0, b_0, a_1, b_1, ...), with c = (a + i b) / 2.
"""

import numpy as np


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the full singular value decomposition, by QR iteration if the fast way stalls."""
    try:
        left, values, right = np.linalg.svd(matrix)
    except np.linalg.LinAlgError:
        import scipy.linalg

        left, values, right = scipy.linalg.svd(matrix, lapack_driver="gesvd")
    return left, values, right


def normal_modes(generator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the energies and Majorana modes of H = (i/4) gamma^T A gamma.

        basis.T @ A @ basis = direct sum over k of [[0, energies[k]], [-energies[k], 0]]

    `generator` is A: real, antisymmetric and 2N x 2N. The N energies ascend from zero or above.
    `basis` is real orthogonal, also at zero modes, where a Hermitian eigensolver would mix
    particles with holes.
    """
    from scipy.linalg import hessenberg

    # The Hessenberg form of an antisymmetric matrix couples even indices to odd ones only.
    chain, rotation = hessenberg(np.asarray(generator, dtype=float), calc_q=True)
    links = (np.diagonal(chain, 1) - np.diagonal(chain, -1)) / 2
    left, energies, right = svd(np.diag(links[0::2]) - np.diag(links[1::2], -1))
    basis = np.empty(rotation.shape)
    basis[:, 0::2] = (np.ascontiguousarray(rotation[:, 0::2]) @ left)[:, ::-1]
    basis[:, 1::2] = (np.ascontiguousarray(rotation[:, 1::2]) @ right.T)[:, ::-1]
    return np.abs(energies[::-1]), basis


def mode_energies(generator: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the mean energy that each of the N modes of any Majorana basis adds when filled.

    These are the entries [2n, 2n + 1] of basis.T @ generator @ basis.
    """
    return np.sum(basis[:, 0::2] * (generator @ basis)[:, 1::2], axis=0)


def bogoliubov_matrices(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrices u and v of the quasiparticles that a Majorana basis defines.

        d_n = (basis[:, 2n] + i basis[:, 2n + 1]) . gamma / 2
            = sum_i conj(u_in) c_i + conj(v_in) c_i^dagger

    `basis` is real orthogonal and 2N x 2N; u and v are complex and N x N.
    """
    modes = (basis[:, 0::2] - 1j * basis[:, 1::2]) / 2
    return modes[0::2] + 1j * modes[1::2], modes[0::2] - 1j * modes[1::2]


def majorana_matrix(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Return the real 2N x 2N form of [[u, conj(v)], [v, conj(u)]].

    This inverts `bogoliubov_matrices`.
    """
    total, difference = u + v, u - v
    matrix = np.empty((2 * len(u), 2 * len(u)))
    matrix[0::2, 0::2] = total.real
    matrix[0::2, 1::2] = -total.imag
    matrix[1::2, 0::2] = difference.imag
    matrix[1::2, 1::2] = difference.real
    return matrix
