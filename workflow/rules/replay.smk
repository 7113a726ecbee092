rule replay_chunk:
    """Held-out scores of one setting, for a chunk of triggers."""
    input:
        inputs("replay_chunk"),
    output:
        plan.stored("replay_chunk"),
    log:
        plan.log("replay_chunk"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("replay_chunk"),
        runtime=minutes("replay_chunk"),
    params:
        order=order("replay_chunk"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/replay_chunk.py" <<<{params.order:q}'


rule score_replay:
    """The held-out scores of all settings of one figure, with their statistics."""
    input:
        inputs("score_replay"),
    output:
        plan.stored("score_replay", "nc"),
        plan.stored("score_replay", "csv"),
        plan.stored("score_replay", "summary.csv"),
    log:
        plan.log("score_replay"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory("score_replay"),
        runtime=minutes("score_replay"),
    params:
        order=order("score_replay"),
    shell:
        'python "$BEAMBOOK_SCRIPTS/score_replay.py" <<<{params.order:q}'
