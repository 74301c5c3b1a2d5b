"""Reading and writing formulas as papers print them."""
