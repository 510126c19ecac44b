"""How fast does 1/f noise dephase an idle qubit of quantum dots, as its two chains get longer?

At the sweet spot a chain of n dots splits its Majoranas by mu_1 ... mu_n / (2 hopping)^(n - 1), to
leading order. So each further dot suppresses the noise by another factor of noise / 2 hopping.
This takes about five minutes.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import sici

import braidql

HBAR = 6.582119569e-4  # meV ns
NOISE, HOPPING = 1e-3, 0.02  # meV
LOW, HIGH = 1e-6, 0.1  # GHz
# By the number of dots in a chain, in ns.
WAITS = {1: (0.02, 0.1, 0.5, 2), 2: (0.5, 3, 20, 100), 3: (10, 100, 1000), 4: (100, 1000)}
PICTURE = "dephasing.png"


def simulated(dots, wait, samples=100):
    """The infidelity of + after a wait, and its standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)  # the chains are short on purpose
        result = braidql.run(
            f"wait {wait}",
            platform="dots",
            geometry="tee",
            leg=2 * dots,
            hopping=HOPPING,
            initial="+",
            noise=NOISE,
            noise_kind="1/f",
            noise_low=LOW,
            noise_high=HIGH,
            samples=samples,
            seed=1,
        )
    return 1 - result.physical_fidelity, result.standard_error["physical_fidelity"]


def expected(dots, wait):
    """(1 - exp(-<phi²> / 2)) / 2, where phi is the time integral of both chains' splittings.

    One dot's noise has the correlation C(lag), and a product of n has C^n. The formula is exact
    for one dot. For more, phi is not Gaussian, so it holds only while the result is small.
    """
    lags = wait * np.geomspace(1e-7, 1, 4000)
    cosine_integrals = [sici(2 * np.pi * end * lags)[1] for end in (HIGH, LOW)]
    correlation = np.subtract(*cosine_integrals) / np.log(HIGH / LOW)
    rate = NOISE**dots / (2 * HOPPING) ** (dots - 1) / HBAR
    variance = 4 * rate**2 * np.trapezoid((wait - lags) * correlation**dots, lags)
    return -np.expm1(-variance / 2) / 2


if __name__ == "__main__":
    figure, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
    times = np.geomspace(0.01, 1e4, 100)
    print("dots  wait (ns)  infidelity           formula")
    for (dots, waits), marker in zip(WAITS.items(), "os^D", strict=True):
        found = [simulated(dots, wait) for wait in waits]
        for wait, (mean, error) in zip(waits, found, strict=True):
            print(f"{dots:4}  {wait:9g}  {mean:.1e} ± {error:.1e}    {expected(dots, wait):.1e}")
        (line,) = axes.loglog(times, [expected(dots, time) for time in times], linewidth=1)
        means, errors = zip(*found, strict=True)
        axes.errorbar(waits, means, errors, fmt=marker, color=line.get_color(), label=f"{dots}")
    axes.set(xlabel="wait (ns)", ylabel="infidelity of +", ylim=(1e-7, 1), xlim=times[[0, -1]])
    axes.set_title("1/f noise of 1 µeV, from 1 kHz to 100 MHz")
    axes.grid(alpha=0.3)
    figure.legend(title="dots in\na chain", loc="outside right center")
    figure.savefig(PICTURE, dpi=130)
    print(f"The picture is in {PICTURE}.")
