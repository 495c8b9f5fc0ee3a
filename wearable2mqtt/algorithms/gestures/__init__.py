"""Learning gestures from a few examples, and spotting them in the stream."""
