localrules:
    claims,
    provenance,


rule score:
    """The gains of all settings of one figure."""
    input:
        inputs("score"),
    output:
        plan.stored("score"),
        plan.stored("score", "csv"),
    log:
        plan.log("score"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("score"),
        runtime=minutes("score"),
    params:
        order=order("score"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/score.py" <<<{params.order:q}'


rule claims:
    """The paper's claims, tested on the scores."""
    input:
        inputs("claims"),
    output:
        plan.stored("claims", "md"),
        plan.stored("claims", "html"),
    log:
        plan.log("claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("claims"),
        runtime=minutes("claims"),
    params:
        order=order("claims"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/claims.py" <<<{params.order:q}'


rule provenance:
    """The resolved config, versions, solvers, seeds and timings."""
    input:
        inputs("provenance"),
    output:
        plan.stored("provenance", "json"),
        plan.stored("provenance", "yaml"),
        plan.stored("provenance", "csv"),
    log:
        plan.log("provenance"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("provenance"),
        runtime=minutes("provenance"),
    params:
        order=order("provenance"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/provenance.py" <<<{params.order:q}'
