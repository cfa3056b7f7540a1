# Each term raises the order until the scheme's own is reached. More terms raise the error.
title: The error against the number m of terms subtracted
equation: two-term
alpha: 0.5
B: 3
scheme: zeta
N: [160, 320, 640, 1280]
cases:
  - {m: none}
  - {m: 2}
  - {m: 4}
  - {m: 8}
  - {m: 16}
