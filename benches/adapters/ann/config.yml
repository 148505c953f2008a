float:
  euclidean:
    - name: airship
      module: ann_benchmarks.algorithms.airship
      constructor: Airship
      docker_tag: ann-benchmarks-airship
      disabled: false
      base_args: ["@metric"]
      run_groups:
        default:
          args: {}
          query_args: [[10, 16, 24, 40, 64, 100, 160, 250, 400, 640, 1000]]
  angular:
    - name: airship
      module: ann_benchmarks.algorithms.airship
      constructor: Airship
      docker_tag: ann-benchmarks-airship
      disabled: false
      base_args: ["@metric"]
      run_groups:
        default:
          args: {}
          query_args: [[10, 16, 24, 40, 64, 100, 160, 250, 400, 640, 1000]]
