# Plant rooms that may serve several buildings: a fixed cost each, and a minimum load where there is a flame.
hub_gas_boiler:
  label: Gas boiler (hub)
  input: gas
  efficiency: 0.9
  min_load_share: 0.2
  invest_fixed: 15000
  invest_per_kw: 250
  om_share: 0.025
hub_biomass_boiler:
  label: Biomass boiler (hub)
  input: biomass
  efficiency: 0.85
  min_load_share: 0.3
  invest_fixed: 28000
  invest_per_kw: 800
  om_share: 0.03
hub_chp:
  label: Gas CHP (hub)
  input: gas
  efficiency: 0.55
  electric_efficiency: 0.3
  min_load_share: 0.5
  feeds_grid: true
  invest_fixed: 60000
  invest_per_kw: 1500
  om_share: 0.04
  lifetime_years: 15
hub_heat_pump:
  label: Ground-source heat pump (hub)
  kind: heat_pump
  input: electricity
  source_temperature_c: 8
  carnot_share: 0.55
  invest_fixed: 20000
  invest_per_kw: 1700
  om_share: 0.01
