# yaml-language-server: $schema=../schema.json
# The additional secondary factor of a 100 kHz signal from the Solway Firth, for ships around
# Britain. One ground stands for all land; see docs/examples/eloran.md before trusting a figure.

transmitters:
  - name: solway
    latitude: 54.911
    longitude: -3.279
    power: 200 kW
    frequencies: [100 kHz]

radials:
  range: 600 km
  spacing: 1 km

terrain: none # a smooth earth with the built-in coastline; copernicus-90 adds the hills
ground:
  land: land # 3 mS/m

receivers: config/examples/ports.csv

products:
  maps: [asf, field_strength]
  geotiff: [asf]
  contours: [70 dBuV/m, 80 dBuV/m]
  style:
    scales:
      asf: [0, 3]

output: results-eloran
