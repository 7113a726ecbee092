# For a workflow that snakedeploy has set up. Write the keys that differ from the default config
# here; README.md in this folder says where to find them.

results: results
make: [paper, replay, custom]
