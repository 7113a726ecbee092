# Applies to every run. Outputs are written atomically, so what a killed run left is safe to redo,
# and the pipeline holds its own lock, which a kill releases.
rerun-incomplete: true
nolock: true
scheduler: greedy
