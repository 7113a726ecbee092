rule plot_sweep:
    """Gain against one setting."""
    input:
        scores=GRID / "scores.nc",
    output:
        GRID / "{plot}" / "sweep.pdf",
        GRID / "{plot}" / "sweep.png",
        GRID / "{plot}" / "sweep.csv",
    log:
        log_of("plot_sweep", GRID / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(GRID / "{plot}"),
        runtime=minutes(GRID / "{plot}"),
    params:
        settings=settings_of(GRID / "{plot}"),
    script:
        "../scripts/plot_sweep.py"


rule plot_replay:
    """Held-out gain: its distribution, or its mean against one setting."""
    input:
        scores=GRID / "held_out.nc",
    output:
        GRID / "{plot}" / "replay.pdf",
        GRID / "{plot}" / "replay.png",
        GRID / "{plot}" / "replay.csv",
    log:
        log_of("plot_replay", GRID / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(GRID / "{plot}"),
        runtime=minutes(GRID / "{plot}"),
    params:
        settings=settings_of(GRID / "{plot}"),
    script:
        "../scripts/plot_replay.py"


rule plot_leaderboard:
    """Every method under every condition, with its cost."""
    input:
        scores=GRID / "held_out.nc",
        costs=GRID / "timings.csv",
    output:
        GRID / "{plot}" / "leaderboard.pdf",
        GRID / "{plot}" / "leaderboard.png",
        GRID / "{plot}" / "leaderboard.csv",
    log:
        log_of("plot_leaderboard", GRID / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(GRID / "{plot}"),
        runtime=minutes(GRID / "{plot}"),
    params:
        settings=settings_of(GRID / "{plot}"),
    script:
        "../scripts/plot_leaderboard.py"


rule plot_map:
    """A neighborhood on the floor plan."""
    input:
        database=SCENARIO / "database.nc",
        estimates=TRIGGERS / "estimates.nc",
        neighborhoods=NEIGHBORHOOD / "neighborhoods.nc",
    output:
        NEIGHBORHOOD / "{plot}" / "map.pdf",
        NEIGHBORHOOD / "{plot}" / "map.png",
        NEIGHBORHOOD / "{plot}" / "map.csv",
    log:
        log_of("plot_map", NEIGHBORHOOD / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(NEIGHBORHOOD / "{plot}"),
        runtime=minutes(NEIGHBORHOOD / "{plot}"),
    params:
        settings=settings_of(NEIGHBORHOOD / "{plot}"),
    script:
        "../scripts/plot_map.py"


rule plot_procedure:
    """How a neighborhood is found."""
    input:
        database=SCENARIO / "database.nc",
        estimates=TRIGGERS / "estimates.nc",
        neighborhoods=NEIGHBORHOOD / "neighborhoods.nc",
    output:
        NEIGHBORHOOD / "{plot}" / "procedure.pdf",
        NEIGHBORHOOD / "{plot}" / "procedure.png",
        NEIGHBORHOOD / "{plot}" / "procedure.csv",
    log:
        log_of("plot_procedure", NEIGHBORHOOD / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(NEIGHBORHOOD / "{plot}"),
        runtime=minutes(NEIGHBORHOOD / "{plot}"),
    params:
        settings=settings_of(NEIGHBORHOOD / "{plot}"),
    script:
        "../scripts/plot_procedure.py"


rule plot_convergence:
    """The convergence of Algorithm 1."""
    input:
        trace=TRACE / "trace.nc",
    output:
        TRACE / "{plot}" / "convergence.pdf",
        TRACE / "{plot}" / "convergence.png",
        TRACE / "{plot}" / "convergence.csv",
    log:
        log_of("plot_convergence", TRACE / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(TRACE / "{plot}"),
        runtime=minutes(TRACE / "{plot}"),
    params:
        settings=settings_of(TRACE / "{plot}"),
    script:
        "../scripts/plot_convergence.py"


rule plot_coverage:
    """The map of a codebook's gain."""
    input:
        floor=FLOOR / "floor.nc",
        database=SCENARIO / "database.nc",
        estimates=TRIGGERS / "estimates.nc",
        neighborhoods=NEIGHBORHOOD / "neighborhoods.nc",
    output:
        FLOOR / "{plot}" / "coverage.pdf",
        FLOOR / "{plot}" / "coverage.png",
        FLOOR / "{plot}" / "coverage.csv",
    log:
        log_of("plot_coverage", FLOOR / "{plot}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(FLOOR / "{plot}"),
        runtime=minutes(FLOOR / "{plot}"),
    params:
        settings=settings_of(FLOOR / "{plot}"),
    script:
        "../scripts/plot_coverage.py"
