# Copy results from the store to the names that users see.

for product, paths in plan.products.items():
    files = [str(plan.results / path) for path in paths]

    rule:
        name:
            f"publish_{identifier(product)}"
        input:
            stored=stored(files),
            clock=clock(files),
        output:
            [reported(product, file) for file in files],
        log:
            plan.log("publish", product),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=100,
            runtime=5,
        params:
            caption=caption_of(product),
        shell:
            'python "$BEAMBOOK_SCRIPTS/publish.py" {input.stored:q} {output:q} 2>{log:q}'
