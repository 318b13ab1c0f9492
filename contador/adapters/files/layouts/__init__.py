"""The layouts of readings. Each turns a part of a file into blocks of rows."""
