"""Array layouts, their sum co-arrays and the weights on them."""
