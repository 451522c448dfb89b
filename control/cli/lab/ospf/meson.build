cli_sources += files('frr.c', 'ospf_mode.c')
