# yaml-language-server: $schema=../schema.json
# The additional secondary factor in the hills of Vancouver Island, from an imagined eLoran station.
# The study has hills in three dimensions, and its scenario takes them as ridges across each path.

transmitters:
  - {name: delta, latitude: 49.07, longitude: -123.0, power: 100 kW, frequencies: [100 kHz]}

area: {south: 48.75, north: 49.15, west: -124.6, east: -124.0, spacing: 250 m}

terrain: data/salish_sea.tif # very smooth; copernicus-90 has the real hills
ground:
  land: land # 3 mS/m

scattering: {antenna: loop}
scenarios:
  ridges: {scattering: false}

receivers:
  - {name: lake, latitude: 48.87, longitude: -124.27}

products:
  maps: [asf]
  geotiff: [asf]
  contours: false
  style: {scales: {asf: [0.2, 1.8]}}

output: results-hills
