rule plot_sweep:
    """Gain against one setting."""
    input:
        inputs("plot_sweep"),
    output:
        plan.stored("plot_sweep", "pdf"),
        plan.stored("plot_sweep", "png"),
    log:
        plan.log("plot_sweep"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_sweep"),
        runtime=minutes("plot_sweep"),
    params:
        order=order("plot_sweep"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_sweep.py" <<<{params.order:q}'


rule plot_map:
    """A neighborhood on the floor plan."""
    input:
        inputs("plot_map"),
    output:
        plan.stored("plot_map", "pdf"),
        plan.stored("plot_map", "png"),
    log:
        plan.log("plot_map"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_map"),
        runtime=minutes("plot_map"),
    params:
        order=order("plot_map"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_map.py" <<<{params.order:q}'


rule plot_procedure:
    """How a neighborhood is found."""
    input:
        inputs("plot_procedure"),
    output:
        plan.stored("plot_procedure", "pdf"),
        plan.stored("plot_procedure", "png"),
    log:
        plan.log("plot_procedure"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_procedure"),
        runtime=minutes("plot_procedure"),
    params:
        order=order("plot_procedure"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_procedure.py" <<<{params.order:q}'


rule plot_convergence:
    """The convergence of Algorithm 1."""
    input:
        inputs("plot_convergence"),
    output:
        plan.stored("plot_convergence", "pdf"),
        plan.stored("plot_convergence", "png"),
    log:
        plan.log("plot_convergence"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_convergence"),
        runtime=minutes("plot_convergence"),
    params:
        order=order("plot_convergence"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_convergence.py" <<<{params.order:q}'


rule plot_replay:
    """Held-out gain: its distribution, or its mean against one setting."""
    input:
        inputs("plot_replay"),
    output:
        plan.stored("plot_replay", "pdf"),
        plan.stored("plot_replay", "png"),
    log:
        plan.log("plot_replay"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_replay"),
        runtime=minutes("plot_replay"),
    params:
        order=order("plot_replay"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_replay.py" <<<{params.order:q}'


rule plot_coverage:
    """The map of a codebook's gain."""
    input:
        inputs("plot_coverage"),
    output:
        plan.stored("plot_coverage", "pdf"),
        plan.stored("plot_coverage", "png"),
    log:
        plan.log("plot_coverage"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("plot_coverage"),
        runtime=minutes("plot_coverage"),
    params:
        order=order("plot_coverage"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/plot_coverage.py" <<<{params.order:q}'
