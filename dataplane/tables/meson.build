dataplane_sources += files('commit.c', 'draft.c', 'lpm.c', 'message_log.c', 'region.c', 'repair.c',
  'routes.c', 'sets.c', 'tables.c')
