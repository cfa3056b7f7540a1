# fdesolve solve ringing --plot ringing.png
# Unlike a cosine, this oscillation has finitely many zeros.
title: "The zeros of a fractional oscillation"
equation: two-term
alpha: 1.7
B: 1
initial: [1, 0]
events: [y]
T: 40
