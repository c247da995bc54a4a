"""Problems on grouped samples: which constraints join which groups, and their one program."""
