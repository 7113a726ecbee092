rule score:
    """The gains and the codebooks of all settings of one figure."""
    input:
        database=grid_of("database.nc", up=3),
        neighborhoods=grid_of("neighborhoods.nc", up=1),
        codebooks=grid_of("codebooks.nc"),
    output:
        dataset=GRID / "scores.nc",
        table=GRID / "scores.csv",
        codebooks=GRID / "codebooks.nc",
    log:
        log_of("score", GRID),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(GRID),
        runtime=minutes(GRID),
    params:
        settings=settings_of(GRID),
    script:
        "../scripts/score.py"
