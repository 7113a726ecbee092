"""The stages of the pipeline, as functions from datasets and settings to datasets."""
