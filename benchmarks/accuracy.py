"""duplex beside the non-spiking baselines: in noise, in rooms, and between measured directions."""

import numpy as np
from _trials import (
    errors,
    find,
    head,
    kinds,
    localizer,
    nearest_error,
    pyroomacoustics_on_a_head,
    rain,
    run_tables,
    thinned,
    with_background,
)

import nengo_binloc as binloc
from nengo_binloc.evaluation.baselines import Baselines

HARD_METHODS = ("duplex", "GCC-PHAT", "SRP-PHAT", "ML", "SRP-ONSET", "pra SRP", "pra NormMUSIC")


def compare(finder, known, trials, peers=None):
    """Mean (great-circle, lateral) error of each method, on the same trials."""
    baselines, found = Baselines(known), {}
    for sound, *truth in trials:
        answers = {"duplex": finder.locate(sound), **baselines.locate(sound)}
        for method, answer in (answers | (peers(sound) if peers else {})).items():
            found.setdefault(method, []).append(errors(answer, *truth))
    return {method: np.mean(each, axis=0) for method, each in found.items()}


def pyroomacoustics_peers(sound):
    names = "SRP", "NormMUSIC"
    return {f"pra {name}": (pyroomacoustics_on_a_head(name, sound), 0.0) for name in names}


def own_head(half):
    own = head(half.heads[0])
    for snr in (30, 10, 0):
        for kind in kinds("noise", "speech", "instruments"):
            mean = compare(localizer(half.heads[0]), own, half.trials(own, kind, snr))
            yield f"{kind}, {snr} dB", *(mean[m][0] for m in ("duplex", "SRP-PHAT", "ML"))


def hard_scenes(half):
    """Speech throughout. Lateral error, which every method gives, then great-circle error."""
    name, other = half.heads
    own = head(name)
    directions = enumerate(zip(own.azimuth, own.elevation, strict=True))
    noises = (binloc.render(binloc.white_noise(3, own.rate, n), own, *at) for n, at in directions)
    scenes = {}
    for label, noise in [
        ("diffuse noise", sum(n.samples for n in noises)),
        ("rain", rain(own.rate)),
    ]:
        for snr in (10, 0):
            trials = with_background(half.trials(own, "speech", count=94), noise, snr)
            scenes[f"{label}, {snr} dB"] = name, trials
    scenes["another person, built-in head"] = "kemar", half.trials(head(other), "speech", 30, 94)
    for known in ("Anechoic", "kemar"):
        trials = half.trials(head(half.room), "speech", count=111, duration=1)
        scenes[f"{half.room}, head {known}"] = known, trials
    for label, (known, trials) in scenes.items():
        mean = compare(localizer(known), head(known), trials, pyroomacoustics_peers)
        whole = " / ".join(f"{mean[m][0]:.1f}" for m in ("duplex", "SRP-PHAT", "ML"))
        yield label, *(mean[method][1] for method in HARD_METHODS), whole


def between_directions(half):
    flat = head("Anechoic")
    sets = {
        "a dense head thinned to 15 degrees": thinned(head(half.dense)),
        "a horizontal set thinned to 10 degrees": (
            flat.subset(np.s_[::2]),
            flat.subset(np.s_[1::2]),
        ),
    }
    for label, (coarse, between) in sets.items():
        finder = binloc.Localizer(coarse)
        for kind in ("noise", "speech"):
            found = []
            for sound, *truth in half.trials(between, kind, 30, 100):
                result = finder.locate(sound)
                on_grid = errors(result.directions[result.activation.argmax()], *truth)[0]
                found.append((errors(result, *truth)[0], on_grid, nearest_error(coarse, *truth)))
            both = zip(np.mean(found, axis=0), np.median(found, axis=0), strict=True)
            yield f"{label}, {kind}", *(f"{mean:.1f} / {median:.1f}" for mean, median in both)


def claps(half):
    """Bursts of noise that decay with time constants of 0.1 to 10 ms, at 30 dB SNR."""
    own = half.heads[0]
    for known, worn in [("mics:0.15",) * 2, (own, own), ("kemar", half.room)]:
        results = [
            (localizer(known).locate(s), t) for s, *t in half.trials(head(worn), "claps", 30, 60)
        ]
        found = [errors(result, *truth)[1] for result, truth in results if result.sources]
        yield f"{worn}, head {known}", 100 * len(found) / len(results), float(np.mean(found))


def every_head(half):
    files = sorted(find("heads/listen").parent.glob("*/*"))
    for path in (p for p in files if p.suffix in (".mat", ".sofa") or p.is_dir()):
        own = binloc.load_head(path)
        finder = binloc.Localizer(own)
        found = [
            errors(finder.locate(s), *t)[0] for s, *t in half.trials(own, "noise", None, 40, 0.2)
        ]
        yield path.name, len(own), float(np.mean(found))


TABLES = {
    "own": (["Sound", "duplex", "SRP-PHAT", "ML"], own_head),
    "hard": (["Scene", *HARD_METHODS, "Great circle"], hard_scenes),
    "between": (
        ["Mean / median", "duplex", "Its best grid point", "Nearest grid point"],
        between_directions,
    ),
    "claps": (["Claps through", "Heard, %", "Lateral error of those"], claps),
    "heads": (["Head", "Directions", "Error"], every_head),
}

if __name__ == "__main__":
    run_tables(__doc__, TABLES)
