"""The vocabulary: Nengo objects that hold parameters, and the operators that define them."""
