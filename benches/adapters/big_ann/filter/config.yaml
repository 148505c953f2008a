random-filter-s: &airship
  airship:
    docker-tag: neurips23-filter-airship
    module: neurips23.filter.airship.airship_filter
    constructor: Airship
    base-args: ["@metric"]
    run-groups:
      base:
        args: '[{}]'
        query-args: '[{"ef": 10}, {"ef": 16}, {"ef": 24}, {"ef": 40}, {"ef": 64}, {"ef": 100}, {"recall": 0.95}]'
yfcc-10M: *airship
