# Wang, Li, Marquant, Carmeliet and Orehounig, Frontiers in Energy Research 9 (2021) 668124.
# The buildings are generated with the paper's totals. Its costs are in a supplement, so all below are assumptions.
name: paper_energy_hubs
currency: CHF
interest_rate: 0.05
example: {name: six_hubs}
inputs:
  buildings: example:buildings.gpkg
  weather: example:weather.dat
typical_days:
  days: 10
  features: [heat, electricity, irradiation]
  extremes: [heat_peak, hottest, electricity_peak]  # The hottest day stands for the paper's peak cooling day.
prices: {gas_per_kwh: 0.09, biomass_per_kwh: 0.10, electricity_per_kwh: 0.20, feed_in_per_kwh: 0.08}
emissions: {gas_kg_per_kwh: 0.20, electricity_kg_per_kwh: 0.12, biomass_kg_per_kwh: 0}  # Biomass is free of CO2 there.
technologies:
  hub_gas_boiler: {invest_fixed: 27000, invest_per_kw: 600}
  hub_chp: {invest_per_kw: 2000}
  pv: {invest_fixed: 6000, invest_per_kw: 1700}
  solar_thermal: {invest_fixed: 8000, invest_per_kw: 2000}
  heat_store: {invest_fixed: 1700, invest_per_kwh: 15, loss_per_hour: 0.01, power_per_kwh: 0.25}
  battery: {invest_per_kwh: 1200}
studies:
  energy_hubs: {variant: a}
solver: {gap: 0.01, time_limit_s: 540}
scenarios:
  a: {studies: {energy_hubs: {variant: a}}}
  b: {studies: {energy_hubs: {variant: b}}}
  c: {studies: {energy_hubs: {variant: c}}}
  d: {studies: {energy_hubs: {variant: d}}}
