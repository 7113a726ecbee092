localrules:
    benchmarks,


rule benchmarks:
    """Opt-in: time and quality of the solvers. It takes every core, so that it runs alone."""
    input:
        sorted([*ROOT.glob("benchmarks/*.py"), *PACKAGE.rglob("*.py")]),
        script=ROOT / "benchmarks" / "run.py",
    output:
        multiext(str(plan.results / "benchmarks" / "time_against_quality"), ".pdf", ".png"),
        str(plan.results / "benchmarks" / "solvers.csv"),
        page=str(plan.results / "benchmarks" / "benchmarks.md"),
    log:
        plan.log("benchmarks", "all"),
    conda:
        ENVIRONMENT
    threads: workflow.cores or 1
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        folder=subpath(output.page, parent=True),
    shell:
        "python {input.script:q} --output {params.folder:q} >{log:q} 2>&1"
