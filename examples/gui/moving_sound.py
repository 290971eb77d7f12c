"""Move a sound around the head, and watch the spiking network follow it.

    nengo examples/gui/moving_sound.py

Press play and drag the sliders. As a plain script it sweeps the sound by itself.
"""

import nengo

import nengo_binloc as binloc

with nengo.Network(seed=0) as model:
    azimuth = nengo.Node([40])  # degrees, +90 is left
    elevation = nengo.Node([0])
    voice = binloc.speech_like(duration=4, rate=44100)
    ears = binloc.Ears(
        binloc.Scene(voice),
        window=0.2,
        hop=0.04,
        counts=["loudness", "time"],
    )
    nengo.Connection(azimuth, ears.input[0], synapse=None)
    nengo.Connection(elevation, ears.input[1], synapse=None)

    cochleogram = binloc.cochleogram_view(ears)
    detectors = binloc.detector_view(ears)
    directions = binloc.direction_view(ears)

if __name__ == "__main__":
    azimuth.output = lambda t: [-60, 0, 60, 120][int(2 * t - 0.001)]
    with model:
        truth = nengo.Probe(azimuth, sample_every=0.5)
        heard = nengo.Probe(ears.activation, sample_every=0.5)
    with nengo.Simulator(model, progress_bar=False) as sim:
        sim.run(2)
    for true, activation in zip(sim.data[truth], sim.data[heard], strict=True):
        print(f"sound at {true[0]:4.0f}°, heard at {ears.directions[activation.argmax(), 0]:4.0f}°")
