# yaml-language-server: $schema=../schema.json
# An imaginary AM station south-east of Vancouver. Two towers a quarter of a wavelength apart, fed a
# quarter of a cycle apart, send its signal toward the city and protect the valley. Two
# imaginary neighbours interfere with it, and by night so does a distant station.

transmitters:
  - name: delta
    latitude: 49.14
    longitude: -122.88
    input_power: 5 kW
    frequencies: [1100 kHz]
    range: 60 km # the others have none, so they get no coverage of their own
    antenna:
      height: 90 # electrical degrees
      towers:
        - {field_ratio: 1}
        - {field_ratio: 0.9, spacing: 90, orientation: 300, phase: -90}
  - {name: island, latitude: 48.45, longitude: -123.40, power: 250 W, frequencies: [1100 kHz]}
  - {name: sound, latitude: 49.48, longitude: -123.76, power: 1 kW, frequencies: [1110 kHz]}
  - {name: valley, latitude: 39.8, longitude: -122.2, power: 50 kW, frequencies: [1100 kHz]}

skywave: fcc

interference:
  wanted: delta
  protection: {0 kHz: 26 dB, 10 kHz: 6 dB}
  ground_waves_within: 200 km # so the terrain need not reach the distant one

terrain: data/salish_sea.tif
ground: 2 mS/m

receivers:
  - {name: Vancouver, latitude: 49.283, longitude: -123.121}
  - {name: Squamish, latitude: 49.702, longitude: -123.156}
  - {name: Nanaimo, latitude: 49.166, longitude: -123.940}
  - {name: Abbotsford, latitude: 49.050, longitude: -122.305}

products:
  contours: [2 mV/m, 5 mV/m, 25 mV/m]
  comparison: true

output: results-am
