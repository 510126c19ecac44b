"""Sizes past which input is refused at once. docs/limits.md explains each."""

SOURCE_BYTES = 20_000_000
OPERATIONS = 1_000_000  # with every repeat and gate definition unrolled
NESTING = 50
QUBITS = 64
DECLARED_QUBITS = 100_000  # in an imported circuit, idle ones included
CLASSICAL_BITS = 100_000
UNROLLED_STATEMENTS = 100_000  # read again for each value of a loop's variable
CONDITION_BITS = 12  # in logic that is tabulated
MATRIX_QUBITS = 3
SITES = 20_000
EXCHANGES = 20_000_000
NUMBER = 1e100  # a duration, or a number in a saved file; sums and products of such stay finite
CONDITION_DIGITS = 4_300  # of the number that bits are compared with; Python writes no longer one
SCHEDULE_BYTES = 500_000_000
WAVEFORM_VALUES = 50_000_000
CORRELATED_NODES = 4_000  # under white or 1/f noise with a noise_length

TDP_SITES = 3_000  # orbitals in a whole propagator; a larger device is followed on a few modes
FEW_MODES_BLOCKS = 200
FEW_MODES_POISON = 50
TDP_ENTANGLERS = 10
TDP_MEASURES = 100
ED_SITES = 20
COMPOSED_QUBITS = 24
COMPARE_QUBITS = 6
RAMP_TIME = 2e7  # of one block in schedule version 2, in units of hbar / pairing
STEPS_PER_BLOCK = 200_000_000
EXACT_BRANCHES = 1_024
TRACE_POINTS = 100_000
SHOTS = 10**12
SWEEP_POINTS = 100_000
