"""The vocabulary on Intel's Loihi, or on its emulator, through NengoLoihi."""
