"""What the reproductions of Goodman and Brette's two papers of 2010 share."""
