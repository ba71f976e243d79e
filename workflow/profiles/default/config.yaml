# One failed scenario must not cost the others.
keep-going: true
# After a kill, the same command finishes the work. Heatshift holds its own lock, which ends with its process.
rerun-incomplete: true
nolock: true
# The default scheduler solves a MILP of its own before each job.
scheduler: greedy
