"""From a `Table` to a `Sample`: the roles of the columns, and what their cells mean."""
