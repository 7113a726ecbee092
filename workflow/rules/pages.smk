rule claims:
    """The paper's claims, tested on the scores."""
    input:
        page_sources,
    output:
        markdown=PAGE / "claims.md",
        html=PAGE / "claims.html",
    log:
        log_of("claims", PAGE),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(PAGE),
        runtime=minutes(PAGE),
    params:
        settings=settings_of(PAGE),
    script:
        "../scripts/claims.py"


rule findings:
    """The front page of the report."""
    input:
        page_sources,
    output:
        PAGE / "findings.html",
    log:
        log_of("findings", PAGE),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(PAGE),
        runtime=minutes(PAGE),
    params:
        settings=settings_of(PAGE),
    script:
        "../scripts/findings.py"


rule provenance:
    """The resolved config, versions, solvers, seeds and timings."""
    input:
        page_sources,
    output:
        run=PAGE / "run.json",
        config=PAGE / "config.yaml",
        timings=PAGE / "timings.csv",
    log:
        log_of("provenance", PAGE),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(PAGE),
        runtime=minutes(PAGE),
    params:
        store=subpath(output.run, ancestor=3),
        settings=settings_of(PAGE),
    script:
        "../scripts/provenance.py"
