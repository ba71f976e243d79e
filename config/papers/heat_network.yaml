# Kuriyan and Shah, "A combined spatial and technological model for the planning of district energy systems":
# every scenario of Table 4, on a generated district with the paper's totals. Every node is a candidate site.
# The paper prints no unit costs. Those marked "Tables" are its totals divided by their quantities.
name: paper_heat_network
interest_rate: 0.035
example: {name: screening_district}
inputs:
  graph: {nodes: "example:nodes.csv", edges: "example:edges.csv"}
prices:
  gas_per_kwh: 0.0243             # Tables 2 and 3
  electricity_per_kwh: 0.13       # assumed
  feed_in_per_kwh: 0.055          # assumed
emissions:
  gas_kg_per_kwh: 0.18416         # section 4.3
  electricity_kg_per_kwh: 0.35    # assumed
technologies:                     # efficiency from Table 3's emissions, costs from Table 2
  gas_boiler_1000_kw: {efficiency: 0.892, invest_per_kw: 138, om_share: 0.04, max_kw: 1000}
  gas_boiler_500_kw: {efficiency: 0.892, invest_per_kw: 138, om_share: 0.04, max_kw: 500}
  medium_gas_chp: {max_kw: 675}
studies:
  heat_network:
    time: {design_point_hours: 8760}
    technologies: [gas_boiler_1000_kw]
    sites: {everywhere: true, max_count: 1}
    heat_tariff_per_kwh: 0.0682   # 2.5 times the cost of a kWh of heat from gas, as Table 2 has it
    electricity_tariff_per_kwh: 0
    electricity_exports: false
    diversity: false
    system_value_points: 8
    substation: {invest_fixed: 2235, invest_per_kw: 0, om_share: 0.035, lifetime_years: 15}     # Tables 2 and 3
    pipes: {invest_per_m: 530, invest_per_kw_m: 0, om_share: 0, loss_kw_per_m: 0, loss_share_per_m: 0, lifetime_years: 30}
solver: {gap: 0.02}

scenarios:
  # Section 4.1: tariffs and sites, each with its system value curve.
  one_site_2.0x: {studies: {heat_network: {heat_tariff_per_kwh: 0.0545}}}
  one_site_2.5x: {}
  one_site_3.0x: {studies: {heat_network: {heat_tariff_per_kwh: 0.0818}}}
  two_sites_2.0x:
    studies:
      heat_network: &two_sites {technologies: [gas_boiler_500_kw], sites: {max_count: 2}, heat_tariff_per_kwh: 0.0545}
  two_sites_2.5x: {studies: {heat_network: {<<: *two_sites, heat_tariff_per_kwh: 0.0682}}}
  two_sites_3.0x: {studies: {heat_network: {<<: *two_sites, heat_tariff_per_kwh: 0.0818}}}

  # Section 4.2: heat and power.
  heat_only:
    studies:
      heat_network: &everyone
        connect: all
        heat_tariff_per_kwh: 0
        system_value_points: 0
        technologies: [gas_boiler_1000_kw, small_gas_chp, medium_gas_chp, large_gas_chp]
  heat_and_electricity: {studies: {heat_network: {<<: *everyone, electricity_demand: true}}}
  electricity_exports: {studies: {heat_network: {<<: *everyone, electricity_exports: true}}}
  medium_chp_2.5x: {studies: {heat_network: {technologies: [medium_gas_chp], electricity_exports: true}}}

  # Section 4.3: 30 % and 40 % less than the boiler's 1,428 t.
  no_emissions_cap:
    studies:
      heat_network: &with_heat_pump
        <<: *everyone
        technologies: [gas_boiler_1000_kw, gas_boiler_500_kw, small_gas_chp, medium_gas_chp, heat_pump_500_kw]
  emissions_30_percent_less: {studies: {heat_network: {<<: *with_heat_pump, co2_limit_t: 999.6}}}
  emissions_40_percent_less: {studies: {heat_network: {<<: *with_heat_pump, co2_limit_t: 856.8}}}
