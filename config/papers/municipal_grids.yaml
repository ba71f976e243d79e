# The test case of "Integrated planning of grids and energy conversion units in municipal multi-energy carrier
# systems", Energy Informatics (2021), on a generated district: the paper's own data is not public.
name: paper_municipal_grids
example: {name: apartment_district, options: {buildings: 900, sites: 3}}
interest_rate: 0.05             # assumed
inputs:
  buildings: "example:buildings.gpkg"
  streets: "example:streets.gpkg"
  heat_sources: "example:heat_sources.gpkg"
  weather: "example:weather.dat"
  electricity_prices: "example:electricity_prices.csv"
grid_groups: {target_size: 50}  # 18 groups
demand: {space_heat: rc, households: stochastic}
prices: {gas_per_kwh: 0.03, biomass_per_kwh: 0.05}   # wholesale, assumed
emissions: {electricity_kg_per_kwh: 0.05, gas_kg_per_kwh: 0.24, biomass_kg_per_kwh: 0.01}
technologies:                   # Table 1. The grid costs of Table 2 are the study's defaults.
  electric_heater: {invest_per_kw: 37, efficiency: 0.99}
  gas_boiler: {invest_per_kw: 123, efficiency: 0.98, om_share: 0}
  central_heat_pump: {invest_per_kw: 1200, flow_temperature_c: null, om_share: 0, lifetime_years: 20}
  central_chp: {invest_per_kw: 359, efficiency: 0.43, electric_efficiency: 0.43, om_share: 0}
  central_electric_heater: {invest_per_kw: 17, efficiency: 0.99, om_share: 0}
  central_gas_boiler: {invest_per_kw: 58, efficiency: 0.98, om_share: 0, lifetime_years: 20}
  central_biomass_boiler: {invest_per_kw: 210, efficiency: 0.94, om_share: 0, lifetime_years: 20}
studies:
  municipal_grids:
    resolution: groups
    technologies: [electric_heater, gas_boiler, central_heat_pump, central_chp, central_electric_heater,
                   central_gas_boiler, central_biomass_boiler]
    typical_days: {days: 4, extremes: [heat_peak]}   # with the peak day, 120 steps
    hot_water: electricity
    export_price: market
    co2_cut: 0.95
    base_year: {heating_shares: {gas: 0.55, oil: 0.45}}   # assumed
solver: {gap: 0.005}
scenarios:
  groups: {}
  buildings: {studies: {municipal_grids: {resolution: buildings}}}
