equation: two-term
alpha: 0.5
B: 1
N: [8, 16]
cases: [{forcing: log(t)}, {B: 0}, {B: 30, m: 8}]
