"""Tables in and out, as people save them. There are no statistics here."""
