# Each term raises the order until the scheme's own is reached. More terms raise the error.
title: The error against the number m of terms subtracted
equation: two-term
alpha: 0.5
B: 3
scheme: zeta
N: 160..1280
sweep: {m: [none, 2, 4, 8, 16]}
