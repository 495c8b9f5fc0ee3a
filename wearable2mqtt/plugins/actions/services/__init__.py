"""The services that `notify` speaks to itself, because Apprise cannot carry an answer back."""
