hub_height: 80.0
rotor_diameter: 100.0
power_thrust_table:
  wind_speed: [4.0, 8.0, 12.5, 20.0]
  power: [50.5, 1000.5, 3000.0, 3000.0]
  thrust_coefficient: [1.05, 0.8, 0.5, 0.1]
