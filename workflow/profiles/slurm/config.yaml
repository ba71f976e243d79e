executor: slurm
jobs: 50
# Each retry asks for more memory and time. Bad input and infeasible problems are not solved again.
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
nolock: true
scheduler: greedy
# Set your cluster's account and partition here, or with --default-resources.
# default-resources:
#   slurm_account: myproject
#   slurm_partition: standard
