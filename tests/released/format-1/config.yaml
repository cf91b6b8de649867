transmitters:
  - name: shore
    latitude: 49.24
    longitude: -123.12
    power: 2 kW
    frequencies: [300 kHz, 1 MHz]
    antenna:
      gains: {0: 0 dB, 180: -6 dB}
  - {name: delta, latitude: 49.22, longitude: -123.1, frequencies: [1 MHz]}
radials: {count: 4, range: 4 km, spacing: 1 km}
grid: {spacing: 1 km}
terrain: data/salish_sea.tif
ground: {land: wet}
solver: {rx_height: 2 m}
receivers:
  - {name: mast, latitude: 49.26, longitude: -123.1, height: 10 m}
  - {name: park, latitude: 49.23, longitude: -123.15, measured: 90 mV/m, transmitter: delta}
products: {comparison: true}
