"""What is solved: the equation types, their Taylor polynomials and exact solutions."""
