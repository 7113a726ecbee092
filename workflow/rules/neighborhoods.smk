rule neighborhoods:
    """The neighborhood of every trigger, for one matching rule."""
    input:
        inputs("neighborhoods"),
    output:
        plan.stored("neighborhoods"),
    log:
        plan.log("neighborhoods"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("neighborhoods"),
        runtime=minutes("neighborhoods"),
    params:
        order=order("neighborhoods"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/neighborhoods.py" <<<{params.order:q}'
