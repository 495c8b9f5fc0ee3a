"""FinDroidHR (Zhang et al., IMWUT 2018): finger gestures from the optical pulse sensor."""
