cli_sources += files('capture.c')
cli_dependencies += dependency('libpcap', include_type: 'system')
