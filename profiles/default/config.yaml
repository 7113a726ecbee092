# Applies to every run. Outputs are written atomically, so what a killed run left is safe to redo,
# and the pipeline holds its own lock, which a kill releases.
rerun-incomplete: true
nolock: true
scheduler: greedy
# Not `code` and `input`: a result's path covers both, and ignores comments and moved files.
rerun-triggers: [mtime, params, software-env]
