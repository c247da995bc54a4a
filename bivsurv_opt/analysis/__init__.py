"""A study's answers: the standard estimates for each lifetime, and those of the joint fit."""
