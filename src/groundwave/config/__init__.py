"""A study's configuration, as frozen models in SI units. The way in is `study.load_config`.

- `yaml_file` reads the file, `section` is the base of every model, and `schema` describes them.
- `transmitters`, `antennas`, `receivers`, `terrain`, `solver`, `products` and `cluster` each hold
  the section of that name. `places` has the coordinates that several share.
- `transmitter_tables`, with `transmitter_columns`, and `receiver_tables` make models from the rows
  of a table. `tables` and `filters` say which table, and which rows.
- `folders` names each transmitter's folder, and `schedules` says which are on the air together.
"""
