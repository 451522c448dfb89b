daemon_sources += files('announce.c', 'api.c', 'area.c', 'bgp.c', 'costs.c', 'database.c',
  'decision.c', 'describe.c', 'egress.c', 'election.c', 'forwarding.c', 'local_addresses.c',
  'meter.c', 'notice.c', 'ospf.c', 'ospfd.c', 'planner.c', 'publisher.c', 'schedule.c',
  'standard_lsa.c', 'stream.c', 'topology.c', 'wire.c')
