"""One family of file formats a module. Each turns a stream into a `Table`."""
