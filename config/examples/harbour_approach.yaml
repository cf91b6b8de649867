# yaml-language-server: $schema=../schema.json
# Differential eLoran on the way in to Harwich, from three former Loran sites. The route is a sketch,
# and not for navigation.

transmitters:
  - {name: anthorn, latitude: 54.911, longitude: -3.279, power: 200 kW, frequencies: [100 kHz]}
  - {name: lessay, latitude: 49.149, longitude: -1.505, power: 250 kW, frequencies: [100 kHz]}
  - {name: sylt, latitude: 54.808, longitude: 8.294, power: 250 kW, frequencies: [100 kHz]}

receivers: [{route: config/examples/approach.geojson, spacing: 1 km}]
area: {south: 51.7, north: 52.2, west: 1.1, east: 2.0, spacing: 0.02°}

terrain: none # a smooth earth with the built-in coastline

noise: {bandwidth: 20 kHz, environment: quiet rural}
availability: {level: 6 dB}
positioning:
  pulses: 2000
  jitter: 2 m
  limit: 10 m
  variation: {conductivity: 20 %, correlation: 200 km} # for want of a year of weather
  reference_stations: {count: 1}

products:
  maps: [asf]
  asf_grid: true

output: results-approach
