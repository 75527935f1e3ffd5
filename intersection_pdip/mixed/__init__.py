"""Human drivers and pedestrians: where they are, their signal, and whose turn it is.

docs/signal.md has the argument. A driver's promise is the hardest braking from where it was seen,
less five deviations of noise, on every route that it may be taking. A missing track is kept for
`longest_gap`: where it was for followers, and as far as it can have got for crossing traffic.
If the center's clock leaps, a green may end before its minimum, but amber and clearance are kept.
"""
