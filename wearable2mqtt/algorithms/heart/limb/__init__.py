"""The pulse as a still limb feels it: so faint that only the wearer's own beat, learnt first, finds it."""
