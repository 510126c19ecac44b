"""From a wire to a logical error rate: at which exchange time does a longer code start to win?

Stim generates each repetition code without noise, braidql adds the simulated errors of its braids,
and sinter samples and decodes. This needs `pip install sinter pymatching`.
"""

import warnings

import matplotlib.pyplot as plt
import sinter
import stim

import braidql

DISTANCES = (3, 5, 7)
TIMES = (300, 350, 400)
PICTURE = "repetition_code.png"


def task(distance, time, **settings):
    """A memory experiment of as many rounds as the code's distance."""
    code = stim.Circuit.generated("repetition_code:memory", distance=distance, rounds=distance)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)  # the ramps are rushed on purpose
        noisy = braidql.export(code, **{"leg": 6, "exchange_time": time, **settings})
    return sinter.Task(circuit=stim.Circuit(noisy), json_metadata={"d": distance, "time": time})


def collect(tasks, shots=100_000):
    return sinter.collect(
        tasks=tasks, decoders=["pymatching"], num_workers=2, max_shots=shots, max_errors=1000
    )


def draw(samples):
    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    sinter.plot_error_rate(
        ax=axes,
        stats=samples,
        x_func=lambda sample: sample.json_metadata["time"],
        group_func=lambda sample: f"distance {sample.json_metadata['d']}",
    )
    axes.set(xlabel="exchange time (ħ/t)", ylabel="logical errors a shot", yscale="log")
    axes.set_title("Repetition codes on a comb of leg 6, d rounds")
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


if __name__ == "__main__":
    samples = collect([task(distance, time) for time in TIMES for distance in DISTANCES])
    rates = {(s.json_metadata["time"], s.json_metadata["d"]): s.errors / s.shots for s in samples}
    print("time" + "".join(f"{f'd = {distance}':>10}" for distance in DISTANCES))
    for time in TIMES:
        print(f"{time:4}" + "".join(f"{rates[time, distance]:10.1e}" for distance in DISTANCES))
    draw(samples).savefig(PICTURE, dpi=130)
    print(f"The picture is in {PICTURE}.")
