# yaml-language-server: $schema=../schema.json
# An imaginary AM station for a town east of Vancouver: where to put it, the power that it needs,
# and the power that its imaginary neighbours leave it.

transmitters:
  # siting does not use this place. allocation does, so it is that of siting.csv's first row.
  - name: new
    latitude: 49.1205
    longitude: -122.6148
    frequencies: [1370 kHz]
    input_power: 75 W
    antenna: {height: 90}
  - {name: island, latitude: 49.17, longitude: -124.00, power: 100 W, frequencies: [1380 kHz]}
  - {name: north, latitude: 49.32, longitude: -123.07, power: 1 kW, frequencies: [1390 kHz]}
  - {name: inland, latitude: 49.86, longitude: -119.50, power: 1 kW, frequencies: [1370 kHz]}

terrain: data/salish_sea.tif
ground: typical
skywave: fcc

siting:
  transmitter: new
  candidates: {south: 49.0, north: 49.3, west: -123.0, east: -122.4, spacing: 500 m}
  land_only: true
  serve: config/examples/town.geojson
  level: 5 mV/m
  share: 80 %

allocation: {station: new}

output: results-new
