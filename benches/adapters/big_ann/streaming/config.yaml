random-xs: &airship
  airship:
    docker-tag: neurips23-streaming-airship
    module: neurips23.streaming.airship.airship_streaming
    constructor: Airship
    base-args: ["@metric"]
    run-groups:
      base:
        args: '[{}]'
        query-args: '[{"recall": 0.95}]'
random-xs-clustered: *airship
msturing-10M-clustered: *airship
msturing-30M-clustered: *airship
