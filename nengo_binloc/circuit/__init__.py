"""A built network as plain tables, for back ends and exporters that do not step it in Nengo."""
