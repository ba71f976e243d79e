"""Buildings that trade heat, checked by thermal-hydraulic simulation (Wang et al. 2021). Internal."""
