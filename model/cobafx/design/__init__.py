"""From a design file to the one resolved description that model, vectors and RTL read."""
