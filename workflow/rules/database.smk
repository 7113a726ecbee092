rule simulate:
    """A channel database from the indoor model."""
    input:
        inputs("simulate"),
    output:
        plan.stored("simulate"),
    log:
        plan.log("simulate"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("simulate"),
        runtime=minutes("simulate"),
    params:
        order=order("simulate"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/simulate.py" <<<{params.order:q}'


rule read_recording:
    """A channel database from a user's file."""
    input:
        inputs("read_recording"),
    output:
        plan.stored("read_recording"),
    log:
        plan.log("read_recording"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("read_recording"),
        runtime=minutes("read_recording"),
    params:
        order=order("read_recording"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/read_recording.py" <<<{params.order:q}'


rule fresh_pass:
    """Outdated estimates on a new pass of a simulated route."""
    input:
        inputs("fresh_pass"),
    output:
        plan.stored("fresh_pass"),
    log:
        plan.log("fresh_pass"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("fresh_pass"),
        runtime=minutes("fresh_pass"),
    params:
        order=order("fresh_pass"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/fresh_pass.py" <<<{params.order:q}'


rule hold_out:
    """Triggers taken from the rows of a record."""
    input:
        inputs("hold_out"),
    output:
        plan.stored("hold_out"),
    log:
        plan.log("hold_out"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("hold_out"),
        runtime=minutes("hold_out"),
    params:
        order=order("hold_out"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/hold_out.py" <<<{params.order:q}'
