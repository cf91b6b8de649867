# yaml-language-server: $schema=schema.json
# A transmitter on the Fraser delta, south of Vancouver. Run it with `groundwave run`.

transmitters:
  - name: harbour
    latitude: 49.17
    longitude: -123.06
    power: 10 kW # radiated
    frequencies: [266 kHz, 1 MHz, 3 MHz]

radials:
  count: 360 # the first points true north; they go clockwise
  range: 75 km
  spacing: 250 m # of the stored results; the solver chooses its own steps

# A file, folder, glob or list of them; copernicus-90; copernicus-30; or none.
# This one has cells of 2.4 km, which is enough for a first look and no more.
terrain: data/salish_sea.tif

# The land and the sea come from built-in maps of the world, unless you know better:
# ground: {land: 5 mS/m, bounds: true} # bounds also gives the range in which the answer may lie

output: results
