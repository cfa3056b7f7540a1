# fdesolve solve mackey-glass --plot mackey-glass.png
title: "The Mackey-Glass equation, with a delay"
equation: system
alpha: 0.97
parameters: {tau: 2, n: 9.65}
rhs: 2*y(t - tau)/(1 + y(t - tau)^n) - y
initial: 0.5
history: 0.5
T: 40
# For `fdesolve run`.
scheme: adams
m: none
h: 1/32..1/256
