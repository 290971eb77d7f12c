"""The reproduction of Fontaine and Brette (2011)."""
