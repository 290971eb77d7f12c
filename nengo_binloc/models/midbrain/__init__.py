"""Liu, Erwin and Wermter (2008): a level map that gates a time map."""
