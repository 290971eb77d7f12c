"""The reproductions of Goodman and Brette's two papers of 2010."""
