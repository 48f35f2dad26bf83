"""Language models in other programs' formats."""
