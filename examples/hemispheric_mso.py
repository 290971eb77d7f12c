"""A model of your own: a two-channel (hemispheric) medial superior olive with fast inhibition.

Each MSO neuron is excited by both ears, with no delay line between them. Inhibition from the
opposite ear arrives just ahead of that ear's excitation, so the neuron fires most when the
opposite ear leads. The direction is read from how active the two hemispheres are.

    python hemispheric_mso.py [tuning.png]
    binloc evaluate --model hemispheric_mso:HemisphericMSO     # in this folder
"""

import sys
from dataclasses import dataclass

import matplotlib.pyplot as plt
import nengo
import numpy as np

import nengo_binloc as binloc


@dataclass(frozen=True)
class MSOParams:
    channels: int = 16
    low: float = 200.0  # Hz
    high: float = 900.0  # Hz
    neurons: int = 8  # for each channel and hemisphere
    tau: float = 0.3e-3  # of the membrane and the synapses, s
    excitation: float = 6e-6  # V s: what a spike adds to the integral of the voltage
    inhibition: float = 6e-6  # V s
    head_start: float = 0.2e-3  # of the inhibition, s


class HemisphericMSO(binloc.Model):
    name = "hemispheric-mso"
    params_type = MSOParams
    lateral_only = True  # time differences cannot tell front from back

    def network(self, seed):
        p, channels = self.params, len(self.frequencies)
        with binloc.HearingNetwork("MSO", seed) as network:
            cochlea = nengo.Node(binloc.Cochlea(self.frequencies, network.rate))
            nengo.Connection(network.ears, cochlea)
            nerve = binloc.population(2 * channels, binloc.PhaseLocking(), "nerve")
            nengo.Connection(cochlea, nerve.neurons)  # the left ear's channels, then the right's

            cell = binloc.NoisyLIF(tau=p.tau, refractory=1e-3, noise=1e-3)
            mso = binloc.population(2 * channels * p.neurons, cell, "MSO")  # left, then right
            cells = np.arange(mso.n_neurons)[:, None]
            same, opposite = cells // p.neurons, (cells // p.neurons + channels) % (2 * channels)
            synapses = binloc.DelayedSparse(
                (mso.n_neurons, nerve.n_neurons),
                pre=np.hstack([same, opposite, opposite]),
                post=cells,
                weights=[p.excitation, p.excitation, -p.inhibition],
                delays=[p.head_start, p.head_start, 0],
            )
            nengo.Connection(nerve.neurons, mso.neurons, transform=synapses, synapse=p.tau)
            network.count("nerve", nerve)
            network.count("MSO", mso)
        return network

    def rates(self, counts):
        """The chance of a spike in a cycle, (..., hemispheres, channels), and the cycles."""
        cycles = counts["nerve"].reshape(-1, 2, len(self.frequencies)).mean(axis=1, keepdims=True)
        spikes = counts["MSO"].reshape(len(cycles), 2, -1, self.params.neurons).mean(axis=3)
        return (np.minimum(spikes, cycles) + 0.05) / (cycles + 0.1), cycles

    def evidence(self, counts):
        """Each hemisphere's spikes are taken as binomial, with one trial for each cycle."""
        (heard, cycles), curves = self.rates(counts), self.rates(self.tuning_curves)[0]
        null = self.rates(self.baseline)[0]
        hits = np.einsum("fhc,dhc->fdc", cycles * heard, np.log(curves / null))
        misses = np.einsum("fhc,dhc->fdc", cycles * (1 - heard), np.log((1 - curves) / (1 - null)))
        # A channel may hold the source or only noise, with even odds.
        return (np.logaddexp(hits + misses, 0) - np.log(2)).sum(axis=2)


def tuning_curves(localizer, shifts):
    """Each hemisphere's mean rate in Hz, for noise that leads on the left by so many samples."""
    noise, rates = binloc.white_noise(0.25, 44100).samples[:, 0], []
    for shift in shifts:
        mso = localizer.spikes(np.column_stack([noise, np.roll(noise, shift)]), 44100)["MSO"]
        rates.append(np.bincount(mso.neurons >= mso.size / 2) / (mso.size / 2 * mso.duration))
    return np.transpose(rates)


if __name__ == "__main__":
    shifts, (figure, axes) = np.arange(-32, 33, 4), plt.subplots(layout="constrained")
    for label, params, style in [
        ("with inhibition", MSOParams(), "-"),
        ("without", MSOParams(inhibition=0, excitation=4.5e-6), ":"),
    ]:
        localizer, itds = binloc.Localizer("sphere:0.09", params), shifts / 44100 * 1e6
        curves = tuning_curves(localizer, shifts)
        for side, colour, rates in zip(["left", "right"], ["C0", "C3"], curves, strict=True):
            axes.plot(itds, rates, style, color=colour, label=f"{side} MSO, {label}")
            print(f"{label}: the {side} MSO's best ITD is {itds[rates.argmax()]:.0f} µs")
        trials = {"trials": 40, "snr": 20, "baselines": False, "notify": lambda note: None}
        scores = binloc.evaluate("sphere:0.09", localizer, **trials).scores[localizer.model.name]
        print(f"{label}: the mean lateral error is {scores['lateral'].value:.1f}°")
    axes.set(xlabel="ITD (µs): + left ear leads", ylabel="mean rate (Hz)", ylim=0)
    axes.legend()
    if sys.argv[1:]:
        figure.savefig(sys.argv[1])
