"""The circuits of the small and the tiny map.

The numbers were set on simulated scenes, with the training talkers and the benchmarks' tuning half.
They are what saved files mean: every file takes its neurons from here, and one that holds no
weights takes those too. So never change them, and give a better circuit a name of its own.
"""

from nengo_binloc.models.spacemap.compact import Design, Pathway
from nengo_binloc.spiking.neurons import PhaseLocking

SMALL = Design(
    "spacemap-small",
    (
        # Every cycle counts. A narrow peak tells apart the directions on one cone of confusion.
        Pathway(
            "time",
            PhaseLocking(),
            width=0.13,
            gain=1.5,
            gain_power=-0.8,
            threshold=0.13,
            threshold_power=-0.3,
            rows=4,
            tau=25e-3,
            vote=1.1,
            new_vote=-0.25,  # a place that is busy all the time is not new
        ),
        # The first wavefront of a rise outweighs its echoes.
        Pathway(
            "onset",
            PhaseLocking(contrast=2.0, tau=6e-3, release=15e-3, warm_start=True),
            width=0.2,
            gain=45.0,
            gain_power=-0.4,
            threshold=0.06,
            vote=2.0,
        ),
        # One cycle in 170 of a steady noise is this far above its mean, and many of a talker's are.
        Pathway(
            "change",
            PhaseLocking(contrast=2.55, tau=1.2, warm_start=True),
            width=0.4,
            gain=20.0,
            gain_power=-0.5,
            threshold=0.02,
            tau=40e-3,
            vote=0.2,
            new_vote=1.2,
        ),
    ),
    tau=60e-3,
    tail=0.4e-3,
    reading={"uneven": 1.2, "deviations": 3.0, "burst": 3.0, "summit": 0.96, "rival": 0.8},
)

TINY = Design(
    "spacemap-tiny",
    (
        # Its mean follows the peaks: onsets and steady tones pass, and echoes do not.
        Pathway(
            "onset",
            PhaseLocking(contrast=0.8, tau=3.8e-3, release=0.1, warm_start=True),
            width=0.11,
            gain=11.0,
            gain_power=-0.2,
            threshold=0.19,
        ),
    ),
    tau=5e-3,
    tail=0.2e-3,
    reading={"uneven": 1.2, "deviations": 3.4, "burst": 12.0, "summit": 0.8},
)
