"""The sets of measured data, with their credits, and the addresses of their files."""

import functools
from fnmatch import fnmatchcase
from importlib import resources
from typing import NamedTuple


class DataSet(NamedTuple):
    """The files that match a ``pattern`` in the data folder. ``megabytes`` are downloaded.

    One that is ``inferred`` has addresses that were never held against a copy of their source.
    """

    pattern: str
    about: str
    credit: str
    terms: str
    megabytes: int = 0
    inferred: bool = False


class Source(NamedTuple):
    """Where a ``file`` comes from. The hash is of what is there, before any ``conversion``."""

    file: str
    address: str
    sha256: str
    conversion: str


_LISTEN = "Olivier Warusfel, IRCAM and AKG", "free for any use"
_CIPIC = "Algazi, Duda, Thompson and Avendano, UC Davis", "keep the University's copyright notice"
_LIBRISPEECH = "Vassil Panayotov", "CC BY 4.0"
_OURS = "this project", "not published"
SETS = {
    "listen": DataSet("heads/*/*IRC_100?_C_HRIR.*", "five LISTEN heads", *_LISTEN, 9),
    "cipic": DataSet("heads/cipic/*.sofa", "CIPIC subject 003, as SOFA", *_CIPIC, 7),
    "cipic-mat": DataSet("heads/cipic/*.mat", "CIPIC subject 003, as MAT", *_CIPIC, 4, True),
    "ku100": DataSet("heads/sofa/FHK_*", "a dummy head", "Benjamin Bernschütz", "CC BY-SA 3.0", 2),
    "ari": DataSet(
        "heads/sofa/dtf_*",
        "ARI subject NH2",
        "Acoustics Research Institute, Vienna",
        "CC BY-SA 3.0",
        3,
    ),
    "fabian": DataSet(
        "heads/sofa/FABIAN_*", "a dummy head", "Brinkmann et al., TU Berlin", "CC BY 4.0", 1, True
    ),
    "surrey": DataSet(
        "rooms/surrey/*",
        "a dummy head, anechoic and in two rooms",
        "Hummersone, Mason and Brookes, University of Surrey",
        "MIT",
        4,
    ),
    "aachen": DataSet(
        "rooms/aachen/*",
        "a dummy head in five rooms, from the AIR database",
        "Jeub, Schäfer and Vary, RWTH Aachen",
        "MIT",
        176,
        True,
    ),
    "speech": DataSet("speech/*", "20 LibriSpeech talkers, for testing", *_LIBRISPEECH, 2),
    "training-speech": DataSet("training/talkers/*", "211 other talkers", *_LIBRISPEECH, 50),
    "events": DataSet(
        "training/events/*",
        "238 clips from folds 1 to 3 of ESC-10",
        "Karol Piczak, and the Freesound authors whom ESC-10 names",
        "CC BY 3.0",
        25,
    ),
    "music": DataSet(
        "training/music/*",
        "five pieces from librosa's examples",
        "US Army Strings; Karissa Hobbs, Kevin MacLeod and Mihai Sorohan",
        "public domain; CC BY 3.0",
        6,
    ),
    "birds": DataSet("ambience/birds*", "birdsong", "kvgarlic, edited by Porrumentzio", "CC0", 3),
    "rain": DataSet("ambience/forest*", "rain in a forest", "Corsica_S", "CC BY", 3, True),
    "locata": DataSet(
        "live/locata/*.m4a",
        "two walks from the LOCATA challenge",
        "Löllmann, Evers, Schmidt, Mellmann, Barfuss, Naylor and Kellermann",
        "ODC-By",
        10,
    ),
    "array-talkers": DataSet(
        "live/talkers/*",
        "up to three talkers before a ReSpeaker USB array",
        "BrownsugarZeer/Multi_SSL on GitHub",
        "MIT",
        7,
    ),
    "instruments": DataSet("instruments/*", "45 single notes", "Versilian Studios", "CC0"),
    "listen-wav": DataSet("heads/listen/IRC_1002_C/*", "a LISTEN head as WAV files", *_LISTEN),
    "walker": DataSet(
        "live/walker/*",
        "a phrase, heard by four microphones on a robot walker",
        "JoeyYoung/sound_localization on GitHub",
        "MIT",
    ),
    "respeaker": DataSet(
        "live/respeaker/*",
        "a talker before a ReSpeaker array, in three places",
        "Danilo Pena and colleagues, SimPatico",
        "MIT",
    ),
    "live-labels": DataSet("live/*.csv", "model-labelled truths of the live recordings", *_OURS),
    "awkward": DataSet("awkward/*", "small awkward recordings", *_OURS),
    "wav-formats": DataSet(
        "wav_formats/*",
        "variants of WAV, from the tests of SciPy and hound",
        "SciPy developers; Ruud van Asseldonk",
        "BSD-3-Clause; Apache-2.0",
    ),
}


def set_of(path: str) -> str | None:
    """The name of the set that a file or a folder belongs to, by its path in the data folder."""
    paths = path, f"{path}/"
    return next(
        (n for n, own in SETS.items() if any(fnmatchcase(p, own.pattern) for p in paths)), None
    )


def sources_of(name: str) -> list[Source]:
    """Those of a set's files; none, if no source is known."""
    return [source for source in _sources() if set_of(source.file) == name]


@functools.cache
def _sources() -> list[Source]:
    """A line ``@ ADDRESS CONVERSION`` is followed by each file, its hash and its path there."""
    found, base, conversion = [], "", ""
    for line in (
        resources.files(__package__).joinpath("sources.txt").read_text("utf-8").splitlines()
    ):
        first, second, third = line.split()
        if first == "@":
            base, conversion = second, third
        else:
            found.append(Source(first, base + third, second, conversion))
    return found
