daemon_sources += files('kernel.c')
