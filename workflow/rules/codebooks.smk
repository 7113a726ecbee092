rule design:
    """The codebooks of one setting, for a chunk of triggers."""
    input:
        inputs("design"),
    output:
        plan.stored("design"),
    log:
        plan.log("design"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("design"),
        runtime=minutes("design"),
    params:
        order=order("design"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/design.py" <<<{params.order:q}'


rule trace_convergence:
    """The course of Algorithm 1."""
    input:
        inputs("trace_convergence"),
    output:
        plan.stored("trace_convergence"),
    log:
        plan.log("trace_convergence"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("trace_convergence"),
        runtime=minutes("trace_convergence"),
    params:
        order=order("trace_convergence"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/trace_convergence.py" <<<{params.order:q}'


rule floor_gain:
    """A codebook's gain over the floor."""
    input:
        inputs("floor_gain"),
    output:
        plan.stored("floor_gain"),
    log:
        plan.log("floor_gain"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("floor_gain"),
        runtime=minutes("floor_gain"),
    params:
        order=order("floor_gain"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/floor_gain.py" <<<{params.order:q}'
