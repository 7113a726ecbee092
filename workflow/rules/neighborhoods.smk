rule neighborhoods:
    """The neighborhood of every trigger, for one matching rule."""
    input:
        database=SCENARIO / "database.nc",
        estimates=TRIGGERS / "estimates.nc",
    output:
        NEIGHBORHOOD / "neighborhoods.nc",
    log:
        log_of("neighborhoods", NEIGHBORHOOD),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(NEIGHBORHOOD),
        runtime=minutes(NEIGHBORHOOD),
    params:
        settings=settings_of(NEIGHBORHOOD),
    script:
        "../scripts/neighborhoods.py"
