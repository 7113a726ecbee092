rule design:
    """The codebooks of one setting, for a chunk of triggers."""
    input:
        database=SCENARIO / "database.nc",
        estimates=TRIGGERS / "estimates.nc",
        neighborhoods=NEIGHBORHOOD / "neighborhoods.nc",
    output:
        DESIGN / "codebooks.nc",
    log:
        log_of("design", DESIGN),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(DESIGN),
        runtime=minutes(DESIGN),
    params:
        settings=settings_of(DESIGN),
    script:
        "../scripts/design.py"


rule trace_convergence:
    """The course of Algorithm 1."""
    input:
        database=SCENARIO / "database.nc",
        neighborhoods=NEIGHBORHOOD / "neighborhoods.nc",
    output:
        TRACE / "trace.nc",
    log:
        log_of("trace_convergence", TRACE),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(TRACE),
        runtime=minutes(TRACE),
    params:
        settings=settings_of(TRACE),
    script:
        "../scripts/trace_convergence.py"


rule floor_gain:
    """A codebook's gain over the floor."""
    input:
        codebooks=DESIGN / "codebooks.nc",
    output:
        FLOOR / "floor.nc",
    log:
        log_of("floor_gain", FLOOR),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(FLOOR),
        runtime=minutes(FLOOR),
    params:
        scenario=settings_of(SCENARIO),
        settings=settings_of(FLOOR),
    script:
        "../scripts/floor_gain.py"
