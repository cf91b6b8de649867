# yaml-language-server: $schema=../schema.json
# An imaginary AM station south-east of Vancouver. Two towers a quarter of a wavelength apart, fed a
# quarter of a cycle apart, send its signal toward the city and protect the valley.

transmitters:
  - name: delta
    latitude: 49.14
    longitude: -122.88
    power: 5 kW
    frequencies: [1100 kHz]
    antenna:
      pattern: standard # 47 CFR 73.150, which fills the nulls
      towers:
        - {field_ratio: 1}
        - {field_ratio: 0.9, spacing: 90, orientation: 300, phase: -90}

radials:
  range: 60 km
  spacing: 250 m

terrain: data/salish_sea.tif
ground:
  land: {conductivity: 2 mS/m, permittivity: 15}

receivers:
  - {name: Vancouver, latitude: 49.283, longitude: -123.121}
  - {name: Squamish, latitude: 49.702, longitude: -123.156}
  - {name: Nanaimo, latitude: 49.166, longitude: -123.940}
  - {name: Abbotsford, latitude: 49.050, longitude: -122.305}

products:
  contours: [0.5 mV/m, 2 mV/m, 5 mV/m, 25 mV/m]
  comparison: true

output: results-am
