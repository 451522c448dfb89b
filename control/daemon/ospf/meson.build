daemon_sources += files('ospf.c')
