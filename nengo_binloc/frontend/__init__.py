"""From ear signals to the drive of neurons. Streams in blocks of any length; needs no Nengo."""
