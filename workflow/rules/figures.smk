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
