unit_tests += [
  ['buckets', files('test_buckets.c'), core_dep],
  ['rebalance', files('test_rebalance.c'), core_dep],
  ['ring-threads', files('test_ring.c'), core_dep],
  ['router-file', files('test_router_file.c'), core_dep],
  ['control-tables', files('test_tables.c'), daemon_dep],
]
