dataplane_sources += files('agent.c', 'session.c', '../worker.c')
