"""What a first-generation Loihi chip holds (Davies et al., 2018), as NengoLoihi uses it."""

CORES_PER_CHIP = 128
NEURONS_PER_CORE = 1024
AXONS_PER_CORE = 4096  # each way
SYNAPSE_BITS_PER_CORE = 128 * 1024 * 8

REFRACTORY_STEPS = 62  # after the step of the spike
DECAY_UNIT = 4096  # a decay is a 12-bit share of this
INPUT = 2**21  # what may arrive at a neuron in one step
VOLTAGE = 2**23 - 1

# A weight is 8 bits with its sign, and so an even number, times 2 ** (6 + exponent).
WEIGHT_STEP = 2 * 64
WEIGHT_LEVELS = 127
THRESHOLD_STEP = 64
BIAS_LEVELS = 4095  # times a power of two
BIAS = BIAS_LEVELS * 2**7

# The learning engine, with the widths of Lava's fixed-point model of Loihi 2.
TRACE = 127
EPOCH_STEPS = 63
FRACTION_BITS = 7  # of the accumulator in which a weight's change is summed
MANTISSAS = range(1, 8)  # of a product's scale, beside its sign and its power of two
UNSIGNED_WEIGHT = 255
WEIGHT_UNIT = 64  # times 2 ** exponent
LEAST_EXPONENT = -6
THIRD_FACTOR = 15  # y3 holds eight times as much, since a product of two traces loses 3 bits
AXONS_PER_TRACE = 2  # a plastic axon takes a second place, for its trace
