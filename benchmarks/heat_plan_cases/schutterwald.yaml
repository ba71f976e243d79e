# Schutterwald with every limit in force. Its houses lie too far apart for a heat network to pay at the default costs,
# so the scenario `waste_heat` ASSUMES a source of 2 MW at the central site. The real town has none that we know of.
name: heat_plan_schutterwald
example: {name: schutterwald}
inputs:
  buildings: "example:buildings.gpkg"
  streets: "example:streets.gpkg"
  gas_pipes: "example:gas_pipes.gpkg"
  gas_stations: "example:gas_stations.gpkg"
  heat_sources: "example:heat_sources.gpkg"
  weather: "example:weather.dat"
studies:
  heat_plan:
    boiler_ban_year: 2040
    heat_pump_limit_kw_per_year: 600
    heat_pipe_limit_km_per_year: 1
    co2_limit_t_per_year: {2030: 6000, 2045: 1500}
    power_grid: {invest_per_kw: 1000}
scenarios:
  waste_heat:
    technologies: {recovered_heat: {max_kw: 2000}}
    studies: {heat_plan: {sites: {plants: {site_centre: [recovered_heat, central_gas_boiler, central_heat_pump]}}}}
