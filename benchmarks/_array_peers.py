"""ODAS and pyroomacoustics, as peers for microphone arrays. Neither spikes.

ODAS (Grondin et al., 2022) is run if BINLOC_ODAS names a checkout with ``build/bin/odaslive``. Its
own configuration for the ReSpeaker USB is given the array's positions, and files for input and
output. Its tracker's means are lowered to 0.3 and 0.15, with which it starts more tracks.
"""

import json
import os
import re
import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyroomacoustics as pra
from _array_scenes import RATE
from _trials import PEER_BAND, PEER_FRAME, active_frames
from scipy.ndimage import gaussian_filter1d

ODAS = Path(os.environ["BINLOC_ODAS"]) if os.environ.get("BINLOC_ODAS") else None
_HOP = 128 / RATE  # s between ODAS's answers
_FAINT = 0.25  # the energy of a potential source that is no source
_BRIEF = 0.1  # of the sound; a track that is active for less is not counted as a source


def _configuration(positions, folder):
    text = (ODAS / "config/odaslive/respeaker_usb_4_mic_array.cfg").read_text()
    text = re.sub(r"#.*", "", text).replace("(80.0, 100.0)", "(80.0, 90.0)")
    microphone = (
        "{{ mu = ({:f}, {:f}, {:f}); sigma2 = (" + ", ".join(["0.0"] * 9) + "); "
        "direction = (0.0, 0.0, 1.0); angle = (80.0, 90.0); }}"
    )
    microphones = ", ".join(microphone.format(*position) for position in positions)
    files = iter(["sound.raw", "potential.json", "tracks.json"])
    for pattern, new in [
        (r"nChannels = 6", f"nChannels = {len(positions)}"),
        (r"map: \(.*?\)", f"map: ({', '.join(str(n + 1) for n in range(len(positions)))})"),
        (r"mics = \(.*?(?=spatialfilters)", f"mics = ({microphones}); "),
        (r'type = "file";[^}]*', 'type = "blackhole"; '),
        (
            r'type = "(soundcard|socket)";[^}]*',
            lambda _: f'type = "file"; path = "{folder / next(files)}"; ',
        ),
        (r"mu = 0\.4;", "mu = 0.3;"),
        (r"mu = 0\.25;", "mu = 0.15;"),
    ]:
        text = re.sub(pattern, new, text, flags=re.DOTALL)
    return text


class Odas:
    """One run on a scene.

    Attributes
    ----------
    cpu
        The CPU time that it took, in seconds, with its start.
    """

    def __init__(self, scene):
        with tempfile.TemporaryDirectory() as name:
            folder, samples = Path(name), scene.samples / np.abs(scene.samples).max()
            (16000 * samples).astype("<i2").tofile(folder / "sound.raw")
            (folder / "run.cfg").write_text(_configuration(scene.positions, folder))
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            command = [ODAS / "build/bin/odaslive", "-s", "-c", folder / "run.cfg"]
            subprocess.run(command, check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            self.cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
            self._potential, self._tracks = (
                [hop["src"] for hop in json.loads("[" + re.sub(r"}\s*{", "},{", text) + "]")]
                for text in ((folder / f).read_text() for f in ("potential.json", "tracks.json"))
            )

    def strongest(self, count):
        """The peaks of a histogram of each hop's strongest potential source, by its energy."""
        firsts = [hop[0] for hop in self._potential]
        degrees = np.rint(list(map(_azimuth, firsts))).astype(int) % 360
        weights = [max(each["E"] - _FAINT, 1e-4) for each in firsts]
        return peaks(gaussian_filter1d(np.bincount(degrees, weights, 360), 4, mode="wrap"), count)

    def sources(self):
        """The azimuth of each track that is active for long enough, the longest first."""
        sums = {}
        for each in (each for hop in self._tracks for each in hop if each["id"]):
            own = each["activity"] * np.array([each["x"], each["y"], 1])
            sums[each["id"]] = own + sums.get(each["id"], 0)
        found = []
        for x, y, hops in sorted(sums.values(), key=lambda own: -own[2]):
            azimuth = _azimuth({"x": x, "y": y})
            if hops > _BRIEF * len(self._tracks) and all(gap(azimuth, a) > 15 for a in found):
                found.append(azimuth)
        return found

    def tracks_at(self, time):
        """The (azimuth, id) of each track that lives then, the most active first."""
        hop = self._tracks[min(round(time / _HOP), len(self._tracks) - 1)]
        live = sorted((each for each in hop if each["id"]), key=lambda each: -each["activity"])
        return [(_azimuth(each), each["id"]) for each in live]


def _azimuth(source):
    return float(np.degrees(np.arctan2(source["y"], source["x"])))


def gap(a, b):
    return np.abs((np.subtract(a, b) + 180) % 360 - 180)


def peaks(curve, count):
    """The azimuths of up to so many peaks of a curve with a value for each degree."""
    tops, found = np.flatnonzero((curve > np.roll(curve, 1)) & (curve >= np.roll(curve, -1))), []
    for top in tops[np.argsort(-curve[tops])].tolist():
        found += [top] if all(gap(top, other) > 15 for other in found) else []
    return found[:count]


def pyroomacoustics_finder(name, positions, count=1, size=PEER_FRAME, step=1):
    """From (frames, microphones, bins) of spectra to the azimuths of so many sources."""
    grid = np.radians(np.arange(0, 360, step))
    subspace = min(count, len(positions) - 1)
    method = pra.doa.algorithms[name](positions.T, RATE, size, num_src=subspace, azimuth=grid)

    def find(spectra):
        method.locate_sources(spectra.transpose(1, 2, 0), freq_range=PEER_BAND)
        return peaks(np.repeat(method.grid.values, step), count)

    return find


def pyroomacoustics(name, scene, count):
    """It is told how many sources there are, and is given the frames where the level rises."""
    spectra = np.fft.rfft(active_frames(scene.samples, RATE))
    return pyroomacoustics_finder(name, scene.positions, count)(spectra)
