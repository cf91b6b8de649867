"""Users' text and files, made into plain data or into an error that names the cure.

- `numbers`, `units`, `coordinates` and `grounds` read one value, as people type it.
- `text` reads a file in any encoding, and `tables` finds the columns in it.
- `profiles` and `sg3` read a path's profile, `gains` an antenna pattern, and `fcc` AM Query text.
- `wording` has the pieces that messages are made from.
"""
