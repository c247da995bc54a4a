"""The solvers of a program, and the certificate that judges them all."""
