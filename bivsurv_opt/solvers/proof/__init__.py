"""What a solver's numbers prove: the certificate, feasibility, and the face of maximisers."""
