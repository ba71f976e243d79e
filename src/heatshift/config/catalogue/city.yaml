# The city study. Names that start with `co2_` need the CO2 network, and those with `central_` serve the whole city.
air_chiller:
  label: Air chiller
  kind: heat_pump
  input: electricity
  output: cooling
  carnot_share: 0.2
  invest_per_kw: 900
  om_share: 0.015
co2_heat_pump:
  label: CO₂-network heat pump
  kind: heat_pump
  input: electricity
  source_temperature_c: 13
  max_cop: 8
  invest_per_kw: 2000
  om_share: 0.015
  source: assumption; priced like `heat_pump`
co2_cooling_exchanger:
  label: CO₂-network cooling
  output: cooling
  flow_temperature_c: 17
  invest_fixed: 184
  invest_per_kw: 49
  source: Energies 12 (2019) 2945, Table A16, at an assumed 4 kW per m² of exchanger
sofc:
  label: Fuel cell (SOFC)
  input: gas
  efficiency: 0.2035
  electric_efficiency: 0.7492
  feeds_grid: true
  invest_per_kw: 17526
  source: Energies 12 (2019) 2945, Tables A10 and A16 (4,760 per kW of electricity)
hot_water_tank:
  label: Hot water tank
  kind: store
  output: hot_water
  invest_fixed: 496
  invest_per_kwh: 196
  charge_efficiency: 0.99
  discharge_efficiency: 0.99
  loss_per_hour: 0.0046
  source: Energies 12 (2019) 2945, Tables A6 and A16, at 52.3 kWh per m³
central_pv:
  label: Central PV
  kind: solar
  output: electricity
  efficiency: 0.18
  feeds_grid: true
  invest_per_kw: 900
  om_share: 0.01
  lifetime_years: 25
central_lake_heat_pump:
  label: Lake heat pump
  kind: heat_pump
  input: electricity
  cop: 15.1
  invest_fixed: 5680
  invest_per_kw: 82.1
  source: Energies 12 (2019) 2945, Tables A14 and A16 (1,240 per kW of electricity)
central_lake_exchanger:
  label: Lake exchanger
  output: cooling
  invest_fixed: 184
  invest_per_kw: 30.5
  source: Energies 12 (2019) 2945, Tables A15 and A16, at an assumed 1 kW per m² and K
central_power_to_gas:
  label: Power-to-gas
  input: electricity
  output: gas
  efficiency: 0.9421
  invest_per_kw: 4760
  source: Energies 12 (2019) 2945, Tables A9 and A16. Its size is kW of electricity, its efficiency the electrolyser's
central_methane_tank:
  label: Methane tank
  kind: store
  output: gas
  invest_per_kwh: 0.1
  charge_efficiency: 0.9
  discharge_efficiency: 0.9
  lifetime_years: 30
  source: efficiencies from Energies 12 (2019) 2945, eq. 15; the cost is an assumption
central_co2_tank:
  label: CO₂ tank
  kind: store
  output: co2
  invest_per_kwh: 0.1
  charge_efficiency: 0.9
  discharge_efficiency: 0.9
  lifetime_years: 30
  source: as `central_methane_tank`. Its kWh are those of the methane that its CO2 makes, 0.178 kg each
