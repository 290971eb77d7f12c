"""The same model on the native engine and on the emulator of Intel's Loihi."""

import sys

import nengo_binloc as binloc

try:
    loihi = binloc.LoihiBackend(target="sim", delays="relays")  # target="loihi" is a real board
except binloc.MissingExtraError as error:
    print(error, file=sys.stderr)
    sys.exit()

head = binloc.load_head("kemar")
on_host = binloc.Localizer(head, channels=8)
on_chip = binloc.Localizer(head, channels=8, backend=loihi)
for population, place in on_chip.placement.items():
    print(f"{population:17} {place}")

print("\nlateral angle (degrees): true, native, emulator")
for azimuth in (-60, 10, 35):
    sound = binloc.render(binloc.white_noise(0.1, head.rate), head, azimuth)
    heard = [localizer.locate(sound).sources[0].lateral for localizer in (on_host, on_chip)]
    print(f"{azimuth:6.1f} {heard[0]:6.1f} {heard[1]:6.1f}")
