"""Locate recordings on a Loihi board, or on its emulator. See docs/loihi.md."""

import argparse
import sys

import nengo_binloc as binloc


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="spacemap, duplex, synchrony, midbrain, or a saved model")
    parser.add_argument("recordings", nargs="+", help="two-channel sound files")
    parser.add_argument("--target", choices=["sim", "loihi"], default="sim")
    parser.add_argument("--chips", type=int, default=1, help="how many the board has")
    parser.add_argument("--delays", choices=["host", "relays"], default="host")
    parser.add_argument("--head", default="kemar")
    parser.add_argument("--channels", type=int)
    args = parser.parse_args()

    backend = binloc.LoihiBackend(args.target, args.chips, args.delays)
    localizer = binloc.Localizer(args.head, args.model, backend, channels=args.channels)
    for population, place in localizer.placement.items():
        print(f"{population}: {place}", file=sys.stderr)
    for result in localizer.locate_many(args.recordings):
        print(f"{result.name}: {result.sources[0] if result.sources else 'no source'}")


if __name__ == "__main__":
    try:
        main()
    except binloc.BinlocError as error:
        sys.exit(f"error: {error}")
