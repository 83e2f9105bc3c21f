"""Turns the bytes of a file into tables of text. The bytes decide the format, not the file's name."""
