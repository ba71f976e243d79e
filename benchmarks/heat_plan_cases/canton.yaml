# The GENERATED canton of 46,000 buildings with every limit in force. Costs and prices are the defaults.
name: heat_plan_canton
example: {name: canton}
inputs:
  buildings: "example:buildings.gpkg"
  streets: "example:streets.gpkg"
  gas_pipes: "example:gas_pipes.gpkg"
  gas_stations: "example:gas_stations.gpkg"
  heat_sources: "example:heat_sources.gpkg"
  weather: "example:weather.dat"
studies:
  heat_plan:
    co2_limit_t_per_year: {2035: 450000, 2050: 150000}
    heat_pipe_limit_km_per_year: 20
    heat_pump_limit_kw_per_year: 30000
    gas_end_year: 2055
    power_grid: {invest_per_kw: 1000}
solver: {gap: 0.03, time_limit_s: 1500}
